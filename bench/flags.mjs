import { parseArgs } from 'node:util';

export const { values: flags } = parseArgs({
  options: {
    write: { type: 'boolean' },
    node: { type: 'string', default: '24' },
    parts: { type: 'string' },
    work: { type: 'string' },
  },
});

if (!['20', '24'].includes(flags.node)) {
  throw new Error('--node must be 24 or 20.');
}

import { wrongType } from '../bad-value.js';
import { printsBackAs } from '../decimal.js';
import { scalarText, type TypeHandler, unreadable } from './type-handler.js';

export const real: TypeHandler = {
  checker: () => (value) => (Number.isFinite(value) ? value : wrongType('a finite number', value)),
  read(stored) {
    if (typeof stored === 'number') {
      return stored;
    }
    const digits = scalarText(stored);
    return printsBackAs(digits) ? Number(digits) : unreadable(stored, 'a number that a real holds exactly');
  },
  shortcut: (read) => (stored) => (typeof stored === 'number' ? stored : read(stored)),
};

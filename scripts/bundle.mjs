// Bundles src into a few ES modules in dist. Node needs several times longer to load the same code from hundreds of
// files, and every start of an application would pay for that.
import { rmSync, writeFileSync } from 'node:fs';
import { build } from 'rolldown';

const ENTRIES = ['index', 'browser', 'testing/index', 'cli/main', 'cli/run-command'];

rmSync('dist', { recursive: true, force: true });
await build({
  input: Object.fromEntries(ENTRIES.map((entry) => [entry, `src/${entry}.ts`])),
  external: /^[^./]/,
  platform: 'neutral',
  transform: { target: 'node20' },
  output: {
    dir: 'dist',
    // The command looks for package.json two folders up, so the chunks lie as deep as its source does.
    chunkFileNames: 'chunks/[name].js',
    minifyInternalExports: false,
    // Editors read these from the declarations.
    comments: { jsdoc: false },
  },
});
// It loads the one ES module, so that `require` and `import` share classes and state.
writeFileSync('dist/index.cjs', "'use strict';\nmodule.exports = require('./index.js');\n");

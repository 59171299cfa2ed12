// Bundles dist into CommonJS, for loaders that cannot require an ES module, such as Jest's. Node itself and bundlers
// take the ES module even for `require`, so that a process has one copy of mirrorm.
import { readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const ENTRIES = { index: 'index.js', testing: 'testing/index.js' };
const FOLDER = 'dist/commonjs';

const { dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
// Kysely goes into the bundle, because from 0.29 on it is an ES module only.
const external = Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => name !== 'kysely');
const kyselyLicence = readFileSync('node_modules/kysely/LICENSE', 'utf8');

// One bundle holds every entry, so that they share their state.
const exports = Object.entries(ENTRIES).map(([name, file]) => `export * as ${name} from './${file}';`);
await build({
  stdin: { contents: exports.join('\n'), resolveDir: 'dist' },
  outfile: `${FOLDER}/bundle.cjs`,
  bundle: true,
  format: 'cjs',
  platform: 'node',
  target: 'node20',
  external,
  keepNames: true,
  // Jest refuses `import()` too.
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': '__filename' },
  banner: { js: `/*! This file includes Kysely.\n\n${kyselyLicence}*/\n'use strict';` },
  logLevel: 'warning',
});

for (const [name, file] of Object.entries(ENTRIES)) {
  writeFileSync(
    `${FOLDER}/${name}.cjs`,
    `module.exports = { __esModule: true, ...require('./bundle.cjs').${name} };\n`,
  );
  writeFileSync(`${FOLDER}/${name}.d.cts`, `import ${name} = require('../${file}');\nexport = ${name};\n`);
}

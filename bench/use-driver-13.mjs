import { registerHooks } from 'node:module';

const url = import.meta.resolve('better-sqlite3-13');

registerHooks({
  resolve: (specifier, context, next) =>
    specifier === 'better-sqlite3' ? { url, shortCircuit: true } : next(specifier, context),
});

import { join } from 'node:path';

/** The checkout. It has a file of its own, because the checks of the package start before anything is built. */
export const ROOT = join(import.meta.dirname, '../..');

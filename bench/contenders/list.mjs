// `module` is a file of this folder, and `options` go to its `open`. `only` keeps a contender to one engine.
export const SUBJECT = { label: 'mirrorm', module: 'mirrorm', role: 'subject', schema: 'mirrorm' };

const byHand = { label: 'By hand', role: 'baseline', schema: 'plain' };
const library = { role: 'library', schema: 'plain' };

export const RIVALS = {
  hand: { ...byHand, module: 'by-hand' },
  raw: {
    ...byHand,
    label: 'By hand, array rows',
    role: 'tuned',
    module: 'by-hand',
    options: { raw: true },
    only: 'sqlite',
  },
  'drizzle-prepared': { ...library, label: 'Drizzle prepared', module: 'drizzle', options: { prepared: true } },
  'drizzle-postgres-js': {
    ...library,
    label: 'Drizzle prepared, postgres.js',
    module: 'drizzle',
    options: { prepared: true, postgresJs: true },
    only: 'postgres',
  },
  drizzle: { ...library, label: 'Drizzle', module: 'drizzle' },
  kysely: { ...library, label: 'Kysely', module: 'kysely' },
  typeorm: { ...library, label: 'TypeORM', module: 'typeorm' },
  'mikro-orm': { ...library, label: 'MikroORM', module: 'mikro-orm' },
};

export const isPostgres = (url) => url.startsWith('postgres:');

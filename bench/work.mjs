import { AUTHORS, newPerson, POSTS, USERS } from './data/rows.mjs';

const PEOPLE = Array.from({ length: 1000 }, (_, n) => newPerson(n));

/** The nth of a sequence of keys that jumps about a table of `count` rows. */
const scattered = (n, count) => ((n * 7919) % count) + 1;
/** The first and last key of the nth run of 20 rows, among the first 100. */
const twenty = (n) => [(n % 5) * 20 + 1, (n % 5) * 20 + 20];

const find = { call: 'find', args: (n) => [scattered(n, USERS)] };
const insert = { call: 'insert', args: (n) => [PEOPLE[n % PEOPLE.length]], fillsSignups: true };

/**
 * The rows of the benchmark.
 * - `call` names a function that each contender has, and `args` gives its arguments for the nth call.
 * - `callers` is the number of calls under way at once.
 * - `rows` is what the time of a call is divided by.
 * - `large` work reads the table of orders, at each of its sizes.
 * - `only` keeps work to one engine. On PostgreSQL a whole scan takes the server's time, whoever asks for it.
 */
export const WORK = {
  insert64: { label: '64 callers inserting', ...insert, callers: 64 },
  find64: { label: '64 callers finding by key', ...find, callers: 64 },
  find: { label: 'Find by key', ...find },
  page: { label: 'Filtered page of 20', call: 'page', args: (n) => [n % 80] },
  all: { label: 'All rows, per row', call: 'all', args: () => [], rows: USERS },
  parent: { label: 'A row with its parent', call: 'parent', args: (n) => [scattered(n, POSTS)] },
  tree: { label: 'A row with two levels of children', call: 'tree', args: (n) => [scattered(n, AUTHORS)] },
  trees: { label: '20 rows with two levels of children', call: 'trees', args: twenty },
  insert: { label: 'Insert', ...insert },
  insertMany: {
    label: 'Insert 1,000, per row',
    call: 'insertMany',
    args: () => [PEOPLE],
    rows: PEOPLE.length,
    fillsSignups: true,
  },
  update: { label: 'Update, row returned', call: 'update', args: (n) => [scattered(n, USERS), n / 4] },
  blindUpdate: { label: 'Update, nothing returned', call: 'blindUpdate', args: (n) => [scattered(n, USERS), -n / 4] },
  newest: { label: 'Newest 3 children of 20 parents', call: 'newest', args: twenty, large: true },
  cheapest: { label: 'First 20 by a decimal', call: 'cheapest', args: () => [], large: true },
  sum: { label: 'Sum of a decimal', call: 'sum', args: () => [], large: true, only: 'sqlite' },
  search: {
    label: 'Contains, ignoring case',
    call: 'search',
    args: (n) => [`PARCEL ${n % 1000} FOR`],
    large: true,
    only: 'sqlite',
  },
};

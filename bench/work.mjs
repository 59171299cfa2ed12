import { newPerson } from './model.mjs';

export const USERS = 10_000;
const PEOPLE = Array.from({ length: 1000 }, (_, n) => newPerson(n));

/** Each call of a contender, with its arguments for the nth run. `rows` is what its time is divided by. */
export const WORK = {
  find: { label: 'find by key', args: (n) => [((n * 7919) % USERS) + 1] },
  page: { label: 'filtered page of 20', args: (n) => [n % 80] },
  all: { label: 'findAll, per row', args: () => [], rows: USERS },
  include: { label: 'two-level include', args: (n) => [(n % 10) * 20, (n % 10) * 20 + 20] },
  insert: { label: 'insert one', args: (n) => [PEOPLE[n % 1000]], fills: true },
  insertMany: { label: 'insertMany, per row', args: () => [PEOPLE], rows: PEOPLE.length, fills: true },
  update: { label: 'update by key, row returned', args: (n) => [((n * 7919) % USERS) + 1, n / 4] },
  blindUpdate: { label: 'update by key, nothing returned', args: (n) => [((n * 7919) % USERS) + 1, n / 2] },
};

import { brandInstruction, refuseSurplus } from '../increment.js';

/** Related rows to insert along with a write. */
export class Create<out Data> {
  declare private readonly brand: never;
  constructor(readonly data: Data) {}
}
brandInstruction(Create, 'Create');

/** Stored rows to relate along with a write. */
export class LinkTo<out Keys> {
  declare private readonly brand: never;
  constructor(readonly keys: Keys) {}
}
brandInstruction(LinkTo, 'LinkTo');

/**
 * As the value of a relation in `insert`, `insertMany` or `update`, inserts related rows and fills in their keys.
 *
 * @example
 * await db.insert(User, { name: 'Ada', email: 'ada@example.com', posts: create([{ title: 'Notes' }]) });
 */
export function create<const Data extends object>(data: Data, ...extra: []): Create<Data> {
  refuseSurplus('create', extra);
  return new Create(data);
}

/**
 * As the value of a relation in `insert`, `insertMany` or `update`, relates stored rows, given as keys or instances.
 *
 * @example
 * await db.insert(Post, { title: 'Notes', author: linkTo(user), tags: linkTo([1, 2]) });
 */
export function linkTo<const Keys>(keys: Keys, ...extra: []): LinkTo<Keys> {
  refuseSurplus('linkTo', extra);
  return new LinkTo(keys);
}

// The entities of user.ts and post.ts without decorators. As TypeScript, this file needs only its types stripped.
import { defineEntity } from 'mirrorm';

class Address {}

export class User {
  #greeting = 'Hello';
  role = 'guest';

  get greeting() {
    return `${this.#greeting}, ${this.name}`;
  }

  trim() {
    this.name = this.name.trim();
  }
}

export class Post {}

defineEntity(Address, { table: false, columns: { city: 'text' } });
defineEntity(User, {
  columns: {
    id: { type: 'integer', primary: true },
    token: { type: 'text', hidden: true, default: 'secret' },
    name: { type: 'text', unique: true },
    role: 'text',
    serial: { type: 'bigint', nullable: true },
    address: { embedded: () => Address },
  },
  relations: { posts: { kind: 'oneToMany', target: () => Post, inverse: 'author' } },
  hooks: { beforeInsert: 'trim' },
});
defineEntity(Post, {
  columns: { id: { type: 'integer', primary: true }, at: 'datetime', authorId: 'integer' },
  relations: { author: { kind: 'manyToOne', target: () => User, key: 'authorId', onDelete: 'cascade' } },
});

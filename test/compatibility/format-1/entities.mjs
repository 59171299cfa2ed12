// The entities of the databases and migration files beside this file. None of them may ever be edited.
import { defineEntity } from 'mirrorm';

export class Author {}
export class Book {}
export class Genre {}

defineEntity(Author, {
  table: 'author',
  renamedFrom: 'writer',
  columns: {
    id: { type: 'uuid', primary: true },
    name: { type: 'text', length: 40, unique: true, renamedFrom: 'full_name' },
  },
});
defineEntity(Book, {
  columns: {
    id: { type: 'integer', primary: true },
    authorId: 'uuid',
    pages: 'integer',
    state: { type: 'text', enum: ['draft', 'out'], default: 'draft' },
    price: { type: 'decimal', precision: 6, scale: 2 },
    weight: 'real',
    isbn: 'bigint',
    signed: { type: 'boolean', default: false },
    printed: 'date',
    sold: { type: 'datetime', format: 'unix' },
    details: 'json',
    cover: { type: 'blob', nullable: true },
    createdAt: { role: 'createdAt' },
    version: { role: 'version' },
  },
  checks: { has_pages: 'pages > 0' },
  indexes: [{ properties: ['printed', 'price'], where: "state = 'out'" }],
  relations: {
    author: { kind: 'manyToOne', target: () => Author, key: 'authorId', onDelete: 'cascade' },
    genres: { kind: 'manyToMany', target: () => Genre },
  },
});
defineEntity(Genre, { columns: { name: { type: 'text', primary: true } } });

export const entities = [Author, Book, Genre];

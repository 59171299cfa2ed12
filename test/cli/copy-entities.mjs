// Two releases of an application. The second maps neither `person.old`, `person.since` nor the table `retired`.
import { defineEntity } from 'mirrorm';

const id = { type: 'integer', primary: true };
const optional = (type, more) => ({ type, nullable: true, ...more });

export function release(number) {
  class Person {
    refuse() {
      throw new Error('a hook ran');
    }
  }
  class Team {}
  class Tag {}
  class Retired {}
  defineEntity(Person, {
    columns: {
      id,
      name: 'text',
      secret: optional('text', { hidden: true }),
      bossId: optional('integer'),
      teamId: optional('integer'),
      big: optional('bigint'),
      ratio: optional('real'),
      price: optional('decimal', { precision: 30, scale: 4 }),
      active: optional('boolean'),
      seen: optional('datetime'),
      born: optional('date'),
      token: optional('uuid'),
      data: optional('json'),
      photo: optional('blob'),
      deletedAt: { role: 'deletedAt' },
      ...(number === 1 && { old: { type: 'decimal', scale: 2, default: '1.50' }, since: optional('datetime') }),
    },
    relations: {
      boss: { kind: 'manyToOne', target: () => Person, key: 'bossId' },
      team: { kind: 'manyToOne', target: () => Team, key: 'teamId' },
      tags: { kind: 'manyToMany', target: () => Tag },
    },
    hooks: { beforeInsert: 'refuse' },
  });
  defineEntity(Team, {
    columns: { id, leadId: 'integer' },
    relations: { lead: { kind: 'manyToOne', target: () => Person, key: 'leadId' } },
  });
  defineEntity(Tag, { columns: { id, label: { type: 'text', unique: true } } });
  defineEntity(Retired, {
    columns: { id, personId: 'integer', done: 'boolean' },
    relations: { person: { kind: 'manyToOne', target: () => Person, key: 'personId' } },
  });
  return number === 1 ? [Person, Team, Tag, Retired] : [Person, Team, Tag];
}

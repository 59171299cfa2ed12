import { expect, test } from 'vitest';
import { scratchFolder } from '../support/engines.js';
import { runNode, TSC, tsconfig, writeFiles } from '../support/processes.js';

const PROGRAM = `
  import { type Auto, Column, type Database, Embedded, Entity, ManyToOne, PrimaryKey, type Ref } from 'mirrorm';
  class Point {
    @Column('real') x: number;
  }
  @Entity('users')
  class User {
    @PrimaryKey('integer') id: Auto<number>;
    @Embedded(() => Point) home: Point;
    @Column('integer', { nullable: true }) bossId: number;
    @ManyToOne(() => User, 'bossId') boss?: Ref<User>;
    // @ts-expect-error the type is still checked
    @Column('integer') name: string;
  }
  export const find = (db: Database) => db.findAll(User, { where: { 'home.x': 1 }, include: { boss: true } });`;

test('entities compile without strictNullChecks, and an embedded object is not taken for a relation', async () => {
  const folder = scratchFolder(true);
  writeFiles(folder, { 'a.ts': PROGRAM, 'tsconfig.json': tsconfig({ strict: false, noEmit: true }) });
  expect(await runNode([TSC], { cwd: folder })).toMatchObject({ code: 0, stdout: '' });
});

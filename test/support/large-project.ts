/** The source of 100 entities that each point at two others, with nested reads and writes of every one. */
export function largeProject() {
  const entities = Array.from({ length: 100 }, (_, n) => {
    const [next, previous, far] = [1, 99, 37].map((step) => `E${(n + step) % 100}`);
    return `
      @Entity('e${n}') export class E${n} {
        @PrimaryKey('integer') id!: Auto<number>;
        @Column('text', { unique: true }) name${n}!: string;
        @Column('integer', { nullable: true }) age!: number | null;
        @Column('datetime') at!: Date;
        @Column('text', { enum: ['a', 'b'] }) state!: 'a' | 'b';
        @Column('integer') nextId!: number;
        @ManyToOne(() => ${next}, 'nextId') next?: Ref<${next}>;
        @OneToMany(() => ${previous}, 'next') before?: ${previous}[];
        @ManyToMany(() => ${far}) far?: ${far}[];
      }
      export async function use${n}(db: Database): Promise<number[]> {
        await db.update(await db.insert(E${n}, { name${n}: '', at: new Date(), state: 'a', nextId: 1 }), { age: 1 });
        const rows = await db.findAll(E${n}, { where: { age: gt(1), far: some({ state: 'a' }) }, orderBy: { at: 'desc' }, include: { next: { include: { far: true } }, before: true } });
        return rows.map((row) => row.next.far.length + row.before.length);
      }`;
  });
  const imports =
    'type Auto, Column, type Database, Entity, gt, ManyToMany, ManyToOne, OneToMany, PrimaryKey, type Ref, some';
  return `import { ${imports} } from 'mirrorm';\n${entities.join('\n')}`;
}

import fc from 'fast-check';
import { type Auto, Column, Embedded, Entity, PrimaryKey } from 'mirrorm';

export class Corner {
  @Column('real') x!: number;
  @Column('datetime', { nullable: true }) seen!: Date | null;
}

@Entity()
export class AllTypes {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('text', { nullable: true }) text!: string | null;
  @Column('integer', { nullable: true }) integer!: number | null;
  @Column('real', { nullable: true }) real!: number | null;
  @Column('bigint', { nullable: true }) bigint!: bigint | null;
  @Column('decimal', { nullable: true }) decimal!: string | null;
  @Column('boolean', { nullable: true }) boolean!: boolean | null;
  @Column('datetime', { nullable: true }) datetime!: Date | null;
  @Column('date', { nullable: true }) date!: string | null;
  @Column('uuid', { nullable: true }) uuid!: string | null;
  @Column('json', { nullable: true }) json!: unknown;
  @Column('blob', { nullable: true }) blob!: Uint8Array | null;
  @Embedded(() => Corner, { nullable: true }) corner!: Corner | null;
}

const text = fc.string({ unit: 'binary', maxLength: 12 }).filter((value) => !value.includes('\0'));
const real = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);
const datetime = fc.date({
  min: new Date('0001-01-01Z'),
  max: new Date('9999-12-31T23:59:59.999Z'),
  noInvalidDate: true,
});
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 3 },
    text,
    real,
    fc.boolean(),
    fc.array(fc.option(tie('json')), { maxLength: 3 }),
    fc.dictionary(text, tie('json'), { maxKeys: 3, noNullPrototype: true }),
  ),
}));

export const VALUES = {
  text,
  integer: fc.maxSafeInteger(),
  real,
  bigint: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  decimal: fc.stringMatching(/^(-?[1-9]\d{0,30}|0)(\.\d{1,20})?$/),
  boolean: fc.boolean(),
  datetime,
  date: datetime.map((value) => value.toISOString().slice(0, 10)),
  uuid: fc.uuid(),
  json,
  blob: fc.uint8Array({ maxLength: 8 }),
};

const corner = fc.record({ x: real, seen: fc.option(datetime) }).map((fields) => Object.assign(new Corner(), fields));

export const anyRow = fc
  .record(
    Object.fromEntries(Object.entries({ ...VALUES, corner }).map(([key, value]) => [key, fc.option<unknown>(value)])),
  )
  .map((fields) => Object.assign(new AllTypes(), fields));

// Compiled in both decorator styles, and never run. Each expected error names the words that its message must hold.

import type { StandardJSONSchemaV1 } from '@standard-schema/spec';
import {
  AfterLoad,
  type Auto,
  Column,
  CreatedAt,
  type Database,
  DeletedAt,
  Embedded,
  Entity,
  Index,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryKey,
  plain,
  type Ref,
  schemaOf,
  Version,
} from 'mirrorm';
import { z } from 'zod';

enum Level {
  Low = 0,
  High = 1,
}
class Point {
  @Column('real') x!: number;
}
const codec = { encode: (url: URL) => url.href, decode: (text: string) => new URL(text) };

@Entity()
@Index(['parentId', { createdAt: 'desc' }, { expression: 'lower(reflected)' }], { using: 'btree' })
export class Fine {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column() reflected!: string;
  @Column({ unique: true }) flag!: boolean;
  @Column('text') initialised = 'a';
  @Column('text', { default: 'a' }) optional?: string;
  @Column('text', { nullable: true, default: 'a' }) both!: Auto<string | null>;
  @Column('text', { enum: ['a', 'b'], default: 'a' }) union!: Auto<'a' | 'b'>;
  @Column('integer', { enum: Level }) level!: Level;
  @Column('boolean', { default: true }) on!: Auto<boolean>;
  @Column('uuid') branded!: string & { brand: 'id' };
  @Column('text', { codec }) url!: URL;
  @Column('json') anything!: unknown;
  @Column('json', { nullable: true }) record?: { a: number } | null;
  @Column('json', { of: Point, default: [] }) points!: Auto<Point[]>;
  @Column('json', { schema: z.array(z.string()) }) checked!: string[];
  @Column('blob') bytes!: Uint8Array;
  @Column('blob', { of: Buffer }) buffer!: Buffer;
  @Column('text') protected guarded!: string;
  @Column('integer', { nullable: true }) parentId!: number | null;
  @Embedded(() => Point, { nullable: true }) point!: Point | null;
  @CreatedAt() createdAt!: Auto<Date>;
  @DeletedAt() deletedAt!: Date | null;
  @Version() version!: Auto<number>;
  @ManyToOne(() => Fine, 'parentId', { onUpdate: 'cascade', deferrable: true }) parent?: Ref<Fine> | null;
  @OneToMany(() => Fine, 'parent') children?: Fine[];
  @AfterLoad() async loaded(_db: Database) {}
}

export class Wrong {
  // @ts-expect-error a column of type integer needs a field of type number
  @Column('integer') a!: string;
  // @ts-expect-error a column of type decimal needs a field of type string
  @Column('decimal') b!: number;
  // @ts-expect-error a column of type date needs a field of type string
  @PrimaryKey('date') c!: Date;
  // @ts-expect-error add | null to the type of the field
  @Column('text', { nullable: true }) d!: string;
  // @ts-expect-error add | null to the type of the field
  @Column('text', { nullable: true }) e?: string;
  // @ts-expect-error the field allows null
  @Column('text') f!: string | null;
  // @ts-expect-error the field allows null
  @Column() g!: Auto<string | null>;
  // @ts-expect-error must allow every value of the enum
  @Column('text', { enum: ['a', 'b'] }) h!: 'a';
  // @ts-expect-error the type that the codec decodes to
  @Column('text', { codec }) i!: string;
  // @ts-expect-error the type that the schema gives
  @Column('json', { schema: z.array(z.string()) }) j!: number[];
  // @ts-expect-error add { of: Buffer }
  @Column('blob') k!: Buffer;
  // @ts-expect-error the type of the embedded class
  @Embedded(() => Point) l!: string;
  // @ts-expect-error only relations are optional objects
  @Embedded(() => Point) m?: Point;
  // @ts-expect-error needs a field of type Date
  @CreatedAt() n!: string;
  // @ts-expect-error add | null to the type of the field
  @DeletedAt() o!: Date;
  // @ts-expect-error mark the field with ?
  @ManyToOne(() => Fine, 'b') p!: Ref<Fine>;
  // @ts-expect-error the key is nullable
  @ManyToOne(() => Fine, 'f') q?: Ref<Fine>;
  // @ts-expect-error the key must name a property
  @ManyToOne(() => Fine, 'missing') r?: Ref<Fine>;
  // @ts-expect-error an array of the related class
  @ManyToMany(() => Fine) s?: Fine;
  // @ts-expect-error "missing"
  @OneToMany(() => Fine, 'missing') t?: Fine[];
  // @ts-expect-error nulable is not an option
  @Column('text', { nulable: true }) u!: string;
  // @ts-expect-error "datetime" | "decimal"
  @Column('varchar') v!: string;
}

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
const [row] = plain([Object.assign(new Fine(), { likes: 1 })]);
type Row = NonNullable<typeof row>;

export const plainTypes: true[] = [] as [
  Same<Row['id'], number>,
  Same<Row['likes'], number>,
  Same<Row['createdAt'], Date>,
  Same<Row['both'], string | null>,
  Same<Row['on'], boolean>,
  Same<Row['union'], 'a' | 'b'>,
  Same<Row['url'], string>,
  Same<Row['buffer'], Uint8Array>,
  Same<Row['anything'], unknown>,
  Same<Row['points'], { x: number }[]>,
  Same<Row['point'], { x: number } | null>,
  Same<NonNullable<Row['children']>[number]['id'], number>,
  Same<'loaded' extends keyof Row ? true : false, false>,
][number][];

export const described: StandardJSONSchemaV1<unknown, Fine> = schemaOf(Fine);

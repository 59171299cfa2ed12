// Uses each part of mirrorm that leans on the runtime, and prints what it saw.
import { type Auto, Column, connect, Entity, ManyToOne, PrimaryKey, type Ref, UniqueViolationError } from 'mirrorm';

@Entity('author')
class Author {
  @PrimaryKey('uuid') id!: Auto<string>;
  @Column('text', { unique: true }) name!: string;
}

@Entity('book')
class Book {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('bigint') serial!: bigint;
  @Column('decimal', { scale: 2 }) price!: string;
  @Column('datetime') at!: Date;
  @Column('blob') cover!: Uint8Array;
  @Column('uuid') authorId!: string;
  @ManyToOne(() => Author, 'authorId') author?: Ref<Author>;
}

const db = await connect(process.env.DATABASE_URL!, { entities: [Author, Book] });
const author = await db.insert(Author, { name: 'Åse' });
const book = { serial: 2n ** 60n + 1n, price: '0.10', at: new Date(1), cover: Uint8Array.of(7), authorId: author.id };
await db.insertMany(Book, [book, book]);

const violation = await db
  .transaction(async () => {
    await new Promise((resolve) => setTimeout(resolve, 1));
    await db.insert(Author, { name: 'rolled back' });
    await db.insert(Author, { name: 'Åse' });
  })
  .catch((error) => error instanceof UniqueViolationError);

const streamed: string[] = [];
for await (const row of db.stream(Book, { include: { author: true } })) {
  streamed.push(`${row.author.name} ${row.serial} ${row.at.toISOString()} ${row.cover[0]}`);
}
const { sum } = await db.aggregate(Book, { sum: 'price' });
console.log(JSON.stringify({ violation, authors: await db.count(Author), streamed, sum }));
await db.close();

import { type Auto, BeforeInsert, Column, Embedded, Entity, OneToMany, PrimaryKey } from 'mirrorm';
import { Post } from './post.js';

class Address {
  @Column('text') city!: string;
}

abstract class Base {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('text', { hidden: true, default: 'secret' }) token!: Auto<string>;
}

@Entity('user')
export class User extends Base {
  #greeting = 'Hello';
  @Column('text', { unique: true }) name!: string;
  @Column('text') role: Auto<string> = 'guest';
  @Column('bigint', { nullable: true }) serial!: bigint | null;
  @Embedded(() => Address) address!: Address;
  @OneToMany(() => Post, 'author') posts?: Post[];

  get greeting(): string {
    return `${this.#greeting}, ${this.name}`;
  }

  @BeforeInsert()
  trim(): void {
    this.name = this.name.trim();
  }
}

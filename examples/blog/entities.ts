import {
  type Auto,
  BeforeInsert,
  Column,
  CreatedAt,
  DeletedAt,
  Entity,
  Index,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryKey,
  type Ref,
  UpdatedAt,
  Version,
} from 'mirrorm';

@Entity()
export class User {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('text', { length: 80, rules: { required: true } }) name!: string;
  @Column('text', { unique: true, hidden: true, rules: { email: true } }) email!: string;
  @OneToMany(() => Post, 'author') posts?: Post[];

  @BeforeInsert()
  normalizeEmail(): void {
    this.email = this.email.toLowerCase();
  }
}

@Entity()
@Index(['createdAt', 'id'])
export class Post {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('text', { length: 200, rules: { required: true } }) title!: string;
  @Column('text', { default: '' }) body!: Auto<string>;
  @Column('integer') authorId!: number;
  @CreatedAt() createdAt!: Auto<Date>;
  @UpdatedAt() updatedAt!: Auto<Date>;
  @Version() version!: Auto<number>;
  @DeletedAt() deletedAt!: Date | null;
  @ManyToOne(() => User, 'authorId', { onDelete: 'cascade' }) author?: Ref<User>;
  @ManyToMany(() => Tag) tags?: Tag[];
  @ManyToMany(() => User) fans?: User[];
}

@Entity()
export class Tag {
  @PrimaryKey('text', { length: 30, rules: { pattern: /^[a-z\d-]+$/ } }) name!: string;
  @Column('integer', { default: 0 }) views!: Auto<number>;
  @ManyToMany(() => Post, { inverse: 'tags' }) posts?: Post[];
}

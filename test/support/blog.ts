import {
  type Auto,
  Column,
  DeletedAt,
  Entity,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryKey,
  type Ref,
} from 'mirrorm';

@Entity()
export class User {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('text', { unique: true }) name!: string;
  @Column('integer', { nullable: true }) age!: number | null;
  @Column('text', { nullable: true }) colour!: string | null;
  @Column('integer', { nullable: true }) mentorId!: number | null;
  @ManyToOne(() => User, 'mentorId', { onDelete: 'set null' }) mentor?: Ref<User> | null;
  @OneToMany(() => User, 'mentor') mentees?: User[];
  @OneToMany(() => Post, 'author') posts?: Post[];
  @OneToOne(() => Profile, 'user') profile?: Ref<Profile> | null;
  @ManyToMany(() => User) friends?: User[];
}

@Entity()
export class Profile {
  @Column('text', { nullable: true }) bio!: string | null;
  @PrimaryKey('integer') userId!: number;
  @OneToOne(() => User, 'userId') user?: Ref<User>;
}

@Entity()
export class Post {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('text') title!: string;
  @Column('integer', { nullable: true }) likes!: number | null;
  @Column('integer') authorId!: number;
  @DeletedAt() deletedAt!: Date | null;
  @ManyToOne(() => User, 'authorId', { onDelete: 'cascade' }) author?: Ref<User>;
  @ManyToMany(() => Tag) tags?: Tag[];
}

@Entity()
export class Tag {
  @PrimaryKey('text') name!: string;
  @ManyToMany(() => Post, { inverse: 'tags' }) posts?: Post[];
}

export const BLOG = [User, Profile, Post, Tag];

export const names = (rows: { name: string }[]) => rows.map((row) => row.name);
export const titles = (rows: { title: string }[]) => rows.map((row) => row.title);

import { type Auto, Column, Entity, ManyToOne, PrimaryKey, type Ref } from 'mirrorm';
import { User } from './user.js';

@Entity('post')
export class Post {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('datetime') at!: Date;
  @Column('integer') authorId!: number;
  @ManyToOne(() => User, 'authorId', { onDelete: 'cascade' }) author?: Ref<User>;
}

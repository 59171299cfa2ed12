import { type Auto, Column, Entity, PrimaryKey } from 'mirrorm';

@Entity('note')
export class Note {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('text') title!: string;
}

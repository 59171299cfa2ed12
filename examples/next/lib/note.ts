import { type Auto, Column, CreatedAt, Entity, PrimaryKey } from 'mirrorm';

// The table has a name of its own, because `next build` shortens the names of classes.
@Entity('note')
export class Note {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column('text', { length: 80, rules: { min: 3 } }) title!: string;
  @Column('text', { hidden: true, rules: { email: true } }) email!: string;
  @CreatedAt() createdAt!: Auto<Date>;
}

/** What a visitor may set. `parse` reads a hidden column only where `pick` names it. */
export const NOTE_INPUT = { pick: ['title', 'email'] } as const;

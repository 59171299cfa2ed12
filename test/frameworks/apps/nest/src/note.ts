import { type Auto, Column, Entity, PrimaryKey } from 'mirrorm';

@Entity('note')
export class Note {
  @PrimaryKey('integer') id!: Auto<number>;
  @Column({ unique: true }) title!: string;
  @Column() writtenAt!: Date;
  @Column('json', { nullable: true }) labels!: string[] | null;
  @Column('blob', { nullable: true }) picture!: Uint8Array | null;
}

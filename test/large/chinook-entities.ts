import { Column, Embedded, Entity, ManyToMany, ManyToOne, OneToMany, PrimaryKey, type Ref } from 'mirrorm';

/** The 11 tables of the Chinook sample database. Its SQLite edition has PascalCase names, the other snake_case. */
export function chinookEntities(engine: 'sqlite' | 'postgres') {
  const spell = (name: string): string =>
    engine === 'sqlite' ? name : name.replace(/(?<=.)[A-Z]/g, '_$&').toLowerCase();
  const named = (name: string) => ({ name: spell(name) });
  const optional = (name: string) => ({ name: spell(name), nullable: true }) as const;
  const money = (name: string) => ({ name: spell(name), precision: 10, scale: 2 });

  class Address {
    @Column('text', optional('Address')) street!: string | null;
    @Column('text', optional('City')) city!: string | null;
    @Column('text', optional('State')) state!: string | null;
    @Column('text', optional('Country')) country!: string | null;
    @Column('text', optional('PostalCode')) postalCode!: string | null;
  }

  class Person {
    @Column('text', named('FirstName')) firstName!: string;
    @Column('text', named('LastName')) lastName!: string;
    @Embedded(() => Address, { prefix: '' }) address!: Address;
    @Column('text', optional('Phone')) phone!: string | null;
    @Column('text', optional('Fax')) fax!: string | null;
  }

  @Entity(spell('Artist'))
  class Artist {
    @PrimaryKey('integer', named('ArtistId')) id!: number;
    @Column('text', optional('Name')) name!: string | null;
    @OneToMany(() => Album, 'artist') albums?: Album[];
  }

  @Entity(spell('Album'))
  class Album {
    @PrimaryKey('integer', named('AlbumId')) id!: number;
    @Column('text', named('Title')) title!: string;
    @Column('integer', named('ArtistId')) artistId!: number;
    @ManyToOne(() => Artist, 'artistId') artist?: Ref<Artist>;
    @OneToMany(() => Track, 'album') tracks?: Track[];
  }

  @Entity(spell('Genre'))
  class Genre {
    @PrimaryKey('integer', named('GenreId')) id!: number;
    @Column('text', optional('Name')) name!: string | null;
  }

  @Entity(spell('MediaType'))
  class MediaType {
    @PrimaryKey('integer', named('MediaTypeId')) id!: number;
    @Column('text', optional('Name')) name!: string | null;
  }

  @Entity(spell('Track'))
  class Track {
    @PrimaryKey('integer', named('TrackId')) id!: number;
    @Column('text', named('Name')) name!: string;
    @Column('integer', optional('AlbumId')) albumId!: number | null;
    @Column('integer', named('MediaTypeId')) mediaTypeId!: number;
    @Column('integer', optional('GenreId')) genreId!: number | null;
    @Column('text', optional('Composer')) composer!: string | null;
    @Column('integer', named('Milliseconds')) milliseconds!: number;
    @Column('integer', optional('Bytes')) bytes!: number | null;
    @Column('decimal', money('UnitPrice')) unitPrice!: string;
    @ManyToOne(() => Album, 'albumId') album?: Ref<Album> | null;
    @ManyToOne(() => MediaType, 'mediaTypeId') mediaType?: Ref<MediaType>;
    @ManyToOne(() => Genre, 'genreId') genre?: Ref<Genre> | null;
  }

  @Entity(spell('Playlist'))
  class Playlist {
    @PrimaryKey('integer', named('PlaylistId')) id!: number;
    @Column('text', optional('Name')) name!: string | null;
    @ManyToMany(() => Track, { through: () => PlaylistTrack }) tracks?: Track[];
  }

  @Entity(spell('PlaylistTrack'))
  class PlaylistTrack {
    @PrimaryKey('integer', named('PlaylistId')) playlistId!: number;
    @PrimaryKey('integer', named('TrackId')) trackId!: number;
    @ManyToOne(() => Playlist, 'playlistId') playlist?: Ref<Playlist>;
    @ManyToOne(() => Track, 'trackId') track?: Ref<Track>;
  }

  @Entity(spell('Employee'))
  class Employee extends Person {
    @PrimaryKey('integer', named('EmployeeId')) id!: number;
    @Column('text', optional('Title')) title!: string | null;
    @Column('integer', optional('ReportsTo')) reportsTo!: number | null;
    @Column('datetime', optional('BirthDate')) birthDate!: Date | null;
    @Column('datetime', optional('HireDate')) hireDate!: Date | null;
    @Column('text', optional('Email')) email!: string | null;
    @ManyToOne(() => Employee, 'reportsTo') manager?: Ref<Employee> | null;
  }

  @Entity(spell('Customer'))
  class Customer extends Person {
    @PrimaryKey('integer', named('CustomerId')) id!: number;
    @Column('text', optional('Company')) company!: string | null;
    @Column('text', named('Email')) email!: string;
    @Column('integer', optional('SupportRepId')) supportRepId!: number | null;
    @ManyToOne(() => Employee, 'supportRepId') supportRep?: Ref<Employee> | null;
  }

  @Entity(spell('Invoice'))
  class Invoice {
    @PrimaryKey('integer', named('InvoiceId')) id!: number;
    @Column('integer', named('CustomerId')) customerId!: number;
    @Column('datetime', { ...named('InvoiceDate'), format: 'sql' }) date!: Date;
    @Embedded(() => Address, { prefix: engine === 'sqlite' ? 'Billing' : 'billing_' }) billing!: Address;
    @Column('decimal', money('Total')) total!: string;
    @ManyToOne(() => Customer, 'customerId') customer?: Ref<Customer>;
  }

  @Entity(spell('InvoiceLine'))
  class InvoiceLine {
    @PrimaryKey('integer', named('InvoiceLineId')) id!: number;
    @Column('integer', named('InvoiceId')) invoiceId!: number;
    @Column('integer', named('TrackId')) trackId!: number;
    @Column('decimal', money('UnitPrice')) unitPrice!: string;
    @Column('integer', named('Quantity')) quantity!: number;
    @ManyToOne(() => Invoice, 'invoiceId') invoice?: Ref<Invoice>;
    @ManyToOne(() => Track, 'trackId') track?: Ref<Track>;
  }

  // Parents come before their children, so that rows can be copied in this order.
  return { Artist, Album, Genre, MediaType, Track, Playlist, PlaylistTrack, Employee, Customer, Invoice, InvoiceLine };
}

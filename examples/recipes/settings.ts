import { type Auto, Column, Embedded, parse } from 'mirrorm';

class DatabaseSettings {
  @Column('text', { default: 'app.db' }) url!: Auto<string>;
  @Column('integer', { default: 10, rules: { min: 1 } }) pool!: Auto<number>;
}

class Settings {
  @Column('integer', { default: 3000, rules: { min: 1, max: 65_535 } }) port!: Auto<number>;
  @Column('boolean', { default: false }) verbose!: Auto<boolean>;
  @Embedded(() => DatabaseSettings) database!: DatabaseSettings;
}

/** Reads PORT, VERBOSE, DATABASE_URL and DATABASE_POOL. */
export function loadSettings(environment = process.env): Settings {
  return parse(Settings, environment, { coerce: true });
}

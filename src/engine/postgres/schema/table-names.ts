import type { SoughtTable } from '../../schema/catalog.js';
import type { TableQuoting } from '../../schema/standard-ddl.js';
import { quoteName } from '../../sql-text.js';

/** Whether the table `t` is in the home schema: the one in `$1`, or without one any on the search path. */
export const isAtHome = (t: string): string => `case when $1::text is null
  then pg_table_is_visible(${t}.oid) and ${t}.relnamespace <> 'pg_catalog'::regnamespace
  else ${t}.relnamespace = coalesce(to_regnamespace(quote_ident($1)), 0) end`;

/** The tables and views, as `t`, that a migration looks at. It takes `TableNames.scope` as its first parameters. */
export const OUR_TABLES = `t.relkind in ('r', 'p', 'v', 'm', 'f') and t.relpersistence <> 't'
  and (${isAtHome('t')} or t.relnamespace in (select oid from pg_namespace where nspname = any($2::text[])))`;

/** A table as the catalog has it. */
export interface TablePlace {
  schema: string;
  name: string;
  isAtHome: boolean;
}

/**
 * A table outside the home schema goes by a name such as `auth.users`. A plain name may have a dot in it too, so the
 * schema of each such name is remembered when the name is made.
 */
export class TableNames implements TableQuoting {
  readonly home: string | undefined;
  readonly #others = new Set<string>();
  readonly #schemaOf = new Map<string, string>();

  constructor(home: string | undefined) {
    this.home = home;
  }

  get scope(): [home: string | null, others: string[]] {
    return [this.home ?? null, [...this.#others]];
  }

  include(schemas: Iterable<string>): void {
    for (const schema of schemas) {
      this.#others.add(schema);
    }
  }

  learn(sought: readonly SoughtTable[]): void {
    for (const { schema, name, renamedFrom } of sought) {
      if (schema !== undefined) {
        this.#others.add(schema);
        for (const each of [name, ...renamedFrom]) {
          this.#schemaOf.set(each, schema);
        }
      }
    }
  }

  /** An entity may name the home schema too, and its table then goes by the longer name. */
  identify({ schema, name, isAtHome }: TablePlace): string {
    const qualified = `${schema}.${name}`;
    if (isAtHome && !this.#schemaOf.has(qualified)) {
      return name;
    }
    this.#schemaOf.set(qualified, schema);
    return qualified;
  }

  schemaOf(table: string): string | undefined {
    return this.#schemaOf.get(table);
  }

  bare(table: string): string {
    const schema = this.schemaOf(table);
    return schema === undefined ? table : table.slice(schema.length + 1);
  }

  quote(table: string): string {
    return this.quoteBeside(table, this.bare(table));
  }

  quoteBeside(table: string, name: string): string {
    return qualify(this.schemaOf(table), name);
  }
}

export function qualify(schema: string | undefined, name: string): string {
  return schema === undefined ? quoteName(name) : `${quoteName(schema)}.${quoteName(name)}`;
}

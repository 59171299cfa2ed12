/**
 * How the objects of one kind are written. Each field but `catalog` is SQL over that catalog's row, `o`. In it, `$2`
 * lists the home schemas.
 */
export interface Kind {
  catalog: string;
  joins?: string;
  where?: string;
  /** Each gives a statement, an array of them in `ARRAY(…)`, or NULL. */
  statements: string[];
  /** The number of the table whose statement has this object in it, if one does. */
  inTable?: string;
  /** The statement that has to wait until all objects are there. */
  last?: string;
}

/** A name for a CREATE statement. It has no schema in the home schema, which may be called otherwise elsewhere. */
export const newName = (namespace: string, name: string): string =>
  `(case when ${namespace} = any($2::oid[]) then '' else ${namespace}::regnamespace || '.' end || quote_ident(${name}))`;

/** The server prints some names with their schema whatever the search path is. This puts `newName` in their place. */
export const withNewName = (definition: string, namespace: string, name: string): string =>
  `(select overlay(definition placing ' ' || ${newName(namespace, name)} from strpos(definition, qualified) for length(qualified))
    from (select ${definition} as definition, ' ' || ${namespace}::regnamespace || '.' || quote_ident(${name}) as qualified) printed)`;

/** A clause, or NULL where the condition does not hold. `concat` passes over NULL, and `||` passes it on. */
export const when = (condition: string, text: string): string => `case when ${condition} then ${text} end`;

/** A COLLATE clause, unless the collation is the one that the type has anyway. */
export const collateClause = (collation: string, type: string): string =>
  when(
    `${collation} <> (select typcollation from pg_type base where base.oid = ${type})`,
    `' COLLATE ' || ${collation}::regcollation`,
  );

/** Stored options as the list inside `WITH (…)`. */
export const optionList = (options: string, prefix = ''): string =>
  `(select string_agg(format('${prefix}%I = %L', option_name, option_value), ', ') from pg_options_to_table(${options}))`;

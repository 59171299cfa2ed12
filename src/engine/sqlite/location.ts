import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ConnectionError } from '../../errors.js';

export const MEMORY = ':memory:';

export interface Location {
  /** An absolute path, or `MEMORY`. */
  file: string;
  /** The URL asks for `mode=ro`. */
  readonly: boolean;
}

const SQLITE_URL = /^(file|sqlite3?):(.*)$/is;

/** Text of these forms may hold a password, and must not become the name of a new file. */
const CONNECTION_STRINGS = [
  // A scheme and a slash. One letter alone is a Windows drive.
  /^\s*["']?([a-z][a-z\d+.-]*:)*[a-z][a-z\d+.-]+:\//i,
  // user:password@host
  /^[^/\\]*:[^/\\]*@/,
  /\b(host|server|dbname|password)=/i,
];

/** The schemes of other databases, which need no slash. Any other word before a colon is part of a file's name. */
const OTHER_SCHEMES = new Set(
  `bigquery cassandra clickhouse cockroach cockroachdb couchdb crdb d1 db2 duckdb firebird h2 hsqldb idb jdbc libsql
  mariadb mongo mongodb mssql mysql mysql2 mysqlx neo4j neon odbc opfs oracle pg pglite pgsql planetscale postgres
  postgresql prisma r2dbc redis rediss redshift snowflake spanner sqlserver sqlsrv surrealdb turso`.split(/\s+/),
);

export function locate(url: string): Location {
  const [, scheme, rest] = SQLITE_URL.exec(url) ?? [];
  if (scheme) {
    return locateUrl(scheme.toLowerCase(), rest!);
  }
  refuseOtherDatabase(url);
  return { file: namesMemory(url) ? MEMORY : resolve(url), readonly: false };
}

function refuseOtherDatabase(url: string): void {
  // A driver may follow the scheme, as in `mysql+pymysql:`.
  const [, scheme = '', driver = ''] = /^\s*["']?([a-z][a-z\d]*)(\+[\w-]+)?:/.exec(url.toLowerCase()) ?? [];
  const isOther = OTHER_SCHEMES.has(scheme);
  if (isOther || CONNECTION_STRINGS.some((pattern) => pattern.test(url))) {
    throw new ConnectionError(
      `${isOther ? `a URL that starts with ${scheme}${driver}:` : 'this kind of URL'} is not supported. ` +
        "Use a file path, ':memory:', file:, sqlite: or postgres://. For a file of that name, put ./ before it.",
    );
  }
}

function locateUrl(scheme: string, rest: string): Location {
  const [path = '', query = ''] = rest.split('?');
  const { mode = 'rwc', ...unknown } = Object.fromEntries(new URLSearchParams(query));
  const hasPath = path.replace(/^\/\//, '') !== '';
  if (!hasPath || Object.keys(unknown).length > 0 || !['ro', 'rw', 'rwc', 'memory'].includes(mode)) {
    throw new ConnectionError('a SQLite URL takes a path and at most ?mode=ro. Give other settings as { pragmas }.');
  }
  if (mode === 'memory' || namesMemory(path)) {
    return { file: MEMORY, readonly: false };
  }
  return { file: decodePath(scheme, path), readonly: mode === 'ro' };
}

function decodePath(scheme: string, path: string): string {
  try {
    const isStandard = scheme === 'file' && /^\/\/(localhost)?\//.test(path);
    return isStandard ? fileURLToPath(`file:${path}`) : resolve(decodeURIComponent(path.replace(/^\/\//, '')));
  } catch (cause) {
    throw new ConnectionError('the SQLite URL is malformed. Write % as %25, or give a plain file path.', { cause });
  }
}

function namesMemory(path: string): boolean {
  return /^\/*:memory:$/.test(path);
}

import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ConnectionError } from '../../errors.js';

export const MEMORY = ':memory:';

/** The absolute path that a URL names, or `MEMORY`, and whether it asks for `mode=ro`. */
export function locate(url: string): { file: string; readonly: boolean } {
  const [, scheme = '', rest = url] = /^(file|sqlite3?):(.*)$/is.exec(url) ?? [];
  // Anything else that looks like a URL may hold a password, and must not become the name of a new file.
  if (!scheme && /^\s*["']?([a-z][a-z\d+.-]*:)*[a-z][a-z\d+.-]+:\/|^[^/\\]*:[^/\\]*@|\b(host|password)=/i.test(url)) {
    throw new ConnectionError(
      "this kind of URL is not supported. Use a file path, ':memory:', file:, sqlite: or postgres://.",
    );
  }
  const [path = '', query = ''] = scheme ? rest.split('?') : [url];
  const { mode, ...unknown } = Object.fromEntries(new URLSearchParams(query));
  if (
    path.replace(/^\/\//, '') === '' ||
    Object.keys(unknown).length > 0 ||
    !/^(ro|rwc?|memory)$/.test(mode ?? 'rwc')
  ) {
    throw new ConnectionError('a SQLite URL takes a path and at most ?mode=ro. Give other settings as { pragmas }.');
  }
  if (mode === 'memory' || /^\/*:memory:$/.test(path)) {
    return { file: MEMORY, readonly: false };
  }
  try {
    const isFileUrl = scheme.toLowerCase() === 'file' && /^\/\/(localhost)?\//.test(path);
    const plain = scheme ? decodeURIComponent(path.replace(/^\/\//, '')) : path;
    return { file: isFileUrl ? fileURLToPath(`file:${path}`) : resolve(plain), readonly: mode === 'ro' };
  } catch (cause) {
    throw new ConnectionError('the SQLite URL is malformed. Write % as %25, or give a plain file path.', { cause });
  }
}

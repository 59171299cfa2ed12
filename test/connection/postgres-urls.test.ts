import { expect, test } from 'vitest';
import { resolveTarget } from '../../src/engine/postgres/network/target.js';
import { parseUrl } from '../../src/engine/postgres/network/url.js';

// These tests only look at settings. None of them connects.
const target = (url: string, environment = {}, options = {}, defaults = {}) =>
  resolveTarget(parseUrl(url), options, environment, defaults);
const hosts = (url: string, environment = {}) =>
  target(url, environment).hosts.map(({ name, port }) => `${name} ${port}`);

test.each([
  ['postgres://a/db', {}, ['a 5432']],
  ['postgresql://a:1,b,[::1]:3/db', {}, ['a 1', 'b 5432', '::1 3']],
  ['postgres:///db?host=a,b&port=7', {}, ['a 7', 'b 7']],
  ['postgres://a:1/db?host=b&port=2', {}, ['b 2']],
  ['postgres://%2Frun%2FPG:7/db', {}, ['/run/PG 7']],
  ['postgres://user@/db?host=/run/pg', {}, ['/run/pg 5432']],
  ['postgres://user@/db', { PGHOST: 'a', PGPORT: '7' }, ['a 7']],
  ['postgres://user@:9/db', { PGHOST: 'a', PGPORT: '7' }, ['a 9']],
  ['postgres://b/db', { PGHOST: 'a', PGPORT: '7' }, ['b 7']],
  ['postgres://', {}, ['localhost 5432', '/var/run/postgresql 5432', '/tmp 5432']],
])('the hosts of %s with %j', (url, environment, expected) => {
  expect(hosts(url, environment)).toEqual(expected);
});

test('the login comes from the options, the URL and the environment, in that order', () => {
  const login = (...given: Parameters<typeof target>) => {
    const { driverConfig, password } = target(...given);
    return [driverConfig.user, password, driverConfig.database];
  };
  const environment = { PGUSER: 'u', PGPASSWORD: 'p', PGDATABASE: 'd' };
  expect(login('postgres://a', environment)).toEqual(['u', 'p', 'd']);
  expect(login('postgres://m%40e:p%2F:@%zz@a/d%2F%C3%A9', environment)).toEqual(['m@e', 'p/:@%zz', 'd/é']);
  expect(login('postgres://x:y@a/z?user=me&password=a+b&dbname=other')).toEqual(['me', 'a+b', 'other']);
  expect(login('postgres://x:y@a/z', environment, { password: 'given' })).toEqual(['x', 'given', 'z']);
});

test('keep-alive is on by default, and other settings reach the driver', () => {
  expect(target('postgres://a').driverConfig).toMatchObject({ keepAlive: true, keepAliveInitialDelayMillis: 10_000 });
  const tuned = target('postgres://a?keepalives=0&options=-c+a%3Db&connect_timeout=3&other_tool=1', { PGAPPNAME: 'x' });
  expect(tuned).toMatchObject({
    connectTimeout: 3000,
    driverConfig: { keepAlive: false, options: '-c a=b', application_name: 'x' },
  });
});

test('a parameter may hold a #, and a safety that cannot be given is refused', () => {
  expect(target('postgres://a?application_name=a#b').driverConfig.application_name).toBe('a#b');
  expect(() => target('postgres://a?gssencmode=require')).toThrow(/GSSAPI encryption is not available/);
});

const tls = (...given: Parameters<typeof target>) => {
  const { options, isOptional } = target(...given).tls;
  const check = options && options.rejectUnauthorized === false ? 'unverified' : 'verified';
  return options ? `${isOptional ? 'optional' : 'required'}, ${check}` : 'none';
};

test.each([
  ['', {}, 'optional, unverified'],
  ['sslmode=prefer', {}, 'optional, unverified'],
  ['sslmode=allow', {}, 'optional, unverified'],
  ['sslmode=disable', { PGSSLMODE: 'require' }, 'none'],
  ['ssl=false', {}, 'none'],
  ['ssl=0', {}, 'none'],
  ['requiressl=1', { PGSSLMODE: 'disable' }, 'required, verified'],
  ['', { PGREQUIRESSL: '1' }, 'required, verified'],
  ['ssl=true', {}, 'required, verified'],
  ['sslmode=require', {}, 'required, verified'],
  ['', { PGSSLMODE: 'require' }, 'required, verified'],
  ['sslmode=require', { PGSSLCERT: 'missing.crt' }, 'required, verified'],
  ['sslmode=verify-ca', {}, 'required, verified'],
  ['sslmode=misspelt', {}, 'required, verified'],
  ['sslrootcert=system', {}, 'required, verified'],
  ['sslnegotiation=direct', {}, 'required, verified'],
  ['sslmode=no-verify', {}, 'required, unverified'],
  ['sslmode=require&uselibpqcompat=true', {}, 'required, unverified'],
])('TLS for ?%s with %j is %s', (query, environment, expected) => {
  expect(tls(`postgres://a/db?${query}`, environment)).toBe(expected);
});

test("the option ssl wins over the URL, and the driver's default holds where nothing is said", () => {
  expect(tls('postgres://a?sslmode=disable', {}, { ssl: true })).toBe('required, verified');
  expect(tls('postgres://a?sslmode=require', {}, { ssl: false })).toBe('none');
  expect(tls('postgres://a', {}, {}, { ssl: true })).toBe('required, verified');
  expect(tls('postgres://a?sslmode=disable', {}, {}, { ssl: true })).toBe('none');
});

test.each([
  ['postgres://a:70000/db', /port must be/],
  ['postgres://a:x/db', /malformed/],
  ['postgres://a/d%00b', /malformed/],
  ['postgres:///db?host=a,b,c&port=1,2', /one port for all hosts/],
  ['postgres://a?target_session_attrs=master', /must be one of: any, read-write/],
  ['postgres://a?connect_timeout=soon', /whole number/],
  ['postgres://?service=app', /service files are not read/],
])('%s is refused', (url, message) => {
  expect(() => target(url)).toThrow(message);
});

import { type Auto, Column, Embedded, parse } from 'mirrorm';
import { expect, test } from 'vitest';
import { AllTypes } from '../support/all-types.js';
import { fails } from '../support/engines.js';

const read = (property: string, text: string) =>
  Reflect.get(parse(AllTypes, { [property]: text }, { coerce: true }), property);

test.each([
  ['integer', [' 42 ', '+42', '042', '42.0', '\u00a042'], 42],
  ['real', ['1.5', '15e-1', '1.50'], 1.5],
  ['real', ['0.10000000000000001'], 0.1],
  ['bigint', ['9007199254740993'], 9007199254740993n],
  ['decimal', [' 0.10', '.10'], '0.10'],
  ['boolean', ['TRUE', 'yes', 'on', '1', ' Y '], true],
  ['boolean', ['False', 'no', 'OFF', '0'], false],
  [
    'datetime',
    [
      '2026-04-03T09:05:00Z',
      '2026-04-03 09:05',
      '2026/4/3 9:05:00',
      '2026-04-03t14:35:00.000+05:30',
      '20260403T090500Z',
      '2026-04-03 09:05:00 UTC',
    ],
    new Date('2026-04-03T09:05Z'),
  ],
  ['date', ['2026-04-03', '2026/04/03', '2026-4-3', '2026-04-03 00:00:00'], '2026-04-03'],
  ['uuid', [' A0000000-0000-0000-0000-000000000000'], 'a0000000-0000-0000-0000-000000000000'],
  ['json', ['[1, "a"]'], [1, 'a']],
  ['json', ['["\\"9007199254740993", 0.10000000000000001]'], ['"9007199254740993', 0.1]],
  ['text', [' 007 '], ' 007 '],
  ['text', [''], null],
  ['integer', ['', '  '], null],
])('%s reads %j', (property, spellings, value) => {
  for (const text of spellings) {
    expect(read(property, text), text).toEqual(value);
  }
});

test.each(
  [
    ['integer', '3.14', /has a fraction/],
    ['integer', '1,234', /has a comma/],
    ['integer', '1.000', /point that could group thousands/],
    ['integer', '0x10', /plain digits/],
    ['integer', '9007199254740993', /2\^53/],
    ['bigint', '1.23457E+11', /exponent/],
    ['real', '1,5', /has a comma/],
    ['real', '9007199254740993', /more digits/],
    ['real', '1e999', /more digits/],
    ['decimal', '$5', /plain digits/],
    ['boolean', 'maybe', /true or false/],
    ['datetime', '03/04/2026', /day first or month first/],
    ['date', '3.4.26', /day first or month first/],
    ['date', '2026-04-03 10:00', /without a time/],
    ['datetime', '1700000000', /ISO-8601/],
    ['json', '{a}', /JSON text/],
    ['json', '[9007199254740993]', /would round/],
    ['json', '{"a":1e999}', /would round/],
    ['json', '1e-9999', /would round/],
    ['integer', '1'.repeat(1e7), /too long/],
  ].map(([property, text, message]) => ({
    property: property as string,
    shown: `${text}`.slice(0, 20),
    text: text as string,
    message,
  })),
)('$property never guesses at $shown', async ({ property, text, message }) => {
  await fails(() => read(property, text), 'ValidationError', message as RegExp);
});

class Server {
  @Column('text', { default: 'localhost' }) host!: Auto<string>;
  @Column('integer', { default: 80 }) port!: Auto<number>;
}
class Settings {
  @Column('text', { enum: ['debug', 'info'] }) logLevel!: 'debug' | 'info';
  @Column('json', { default: [] }) tags!: Auto<string[]>;
  @Embedded(() => Server) server!: Server;
  @Embedded(() => Server, { nullable: true }) proxy!: Server | null;
}

test('keys match in any letter case, embedded objects are read from flat keys, and empty cells take defaults', () => {
  const expected = { logLevel: 'info', tags: [], server: { host: 'localhost', port: 8080 }, proxy: null };
  for (const input of [
    { LOG_LEVEL: 'INFO', SERVER_PORT: '8080', SERVER_HOST: '', PORT: '1' },
    { ' Log Level': 'info', 'server.port': '8080', 'Proxy Host': '' },
    { 'log-level': 'info', Server: { PORT: 8080 } },
  ]) {
    expect(parse(Settings, input, { coerce: true })).toEqual(expected);
  }
  expect(
    parse(
      Settings,
      { loglevel: 'info', PROXY_HOST: 'p', PORT: '1' },
      { coerce: true, aliases: { 'server.port': 'PORT' } },
    ),
  ).toMatchObject({ server: { port: 1 }, proxy: { host: 'p', port: 80 } });
});

test('query strings and forms are read, with repeated keys as lists', () => {
  const form = new FormData();
  const query = new URLSearchParams('logLevel=debug&tags=a&tags=b&server[port]=1');
  for (const [key, value] of query) {
    form.append(key, value);
  }
  for (const input of [query, form]) {
    expect(parse(Settings, input, { coerce: true })).toMatchObject({ tags: ['a', 'b'], server: { port: 1 } });
  }
});

test('a nullable embedded object whose flat values are 0 is not taken for empty', () => {
  expect(parse(AllTypes, { corner_x: 0 }, { coerce: true }).corner).toEqual({ x: 0, seen: null });
});

test('a list of one is a list', () => {
  class Filter {
    @Column('json', { list: true }) tags!: string[];
  }
  expect(parse(Filter, new URLSearchParams('tags=a'), { coerce: true }).tags).toEqual(['a']);
});

test('two spellings of one key, and an empty required cell, are issues', async () => {
  await fails(
    () => parse(Settings, { LOG_LEVEL: 'info', logLevel: 'debug' }, { coerce: true }),
    'ValidationError',
    /given twice, as "LOG_LEVEL" and as "logLevel"/,
  );
  await fails(() => parse(Settings, { logLevel: '' }, { coerce: true }), 'ValidationError', 'logLevel is required');
});

test('converters read what is ambiguous, by type or by property', async () => {
  const converters = {
    decimal: (text: string) => text.replace(',', '.'),
    'corner.x': Number,
    date: (): never => JSON.parse('{') as never,
  };
  expect(parse(AllTypes, { decimal: '1,5', corner_x: '0x10' }, { coerce: true, converters })).toMatchObject({
    decimal: '1.5',
    corner: { x: 16 },
  });
  await fails(
    () => parse(AllTypes, { date: 'x' }, { converters }),
    'ValidationError',
    /date is refused by its converter/,
  );
});

// One contender in its own process. It does what the runner asks, and is idle in between.
import { createHash } from 'node:crypto';
import { WORK } from './work.mjs';

const [module, variant, url] = process.argv.slice(2);
const contender = await (await import(`./contenders/${module}.mjs`)).open(url, variant);
const runs = {};

const byId = (rows) => [...rows].sort((a, b) => a.id - b.id);
const person = (u) => [u.id, u.name, u.email, u.age, u.score, u.active, u.createdAt.getTime(), u.bio];
const table = (name) =>
  contender.exec(
    `select id, name, email, age, score, cast(active as text) a, cast(created_at as text) c, bio from ${name} order by id`,
  );
const emptySignups = () => contender.exec(url.startsWith('postgres') ? 'truncate signups' : 'delete from signups');

/** What must be equal between contenders, for each kind of work. */
const OUTCOMES = {
  find: person,
  page: (users) => users.map(person),
  all: (users) => byId(users).map(person),
  include: (users) =>
    byId(users).map((user) => [
      person(user),
      byId(user.posts).map((post) => [post.id, post.title, byId(post.comments).map(({ id, body }) => [id, body])]),
    ]),
  insert: async ({ id }) => [id, await table('signups')],
  insertMany: () => table('signups'),
  update: person,
  blindUpdate: () => table('users'),
};

const commands = {
  async setUp(statements) {
    for (const statement of statements) {
      await contender.exec(statement);
    }
  },

  async digests() {
    const digests = {};
    for (const [name, { args }] of Object.entries(WORK)) {
      const hash = createHash('sha256');
      for (let n = 1; n <= 3; n++) {
        hash.update(JSON.stringify(await OUTCOMES[name](await contender[name](...args(n)))));
      }
      digests[name] = hash.digest('hex');
    }
    return digests;
  },

  /** Microseconds for each call, or for each row. */
  async time({ name, count }) {
    const { args, rows = 1, fills } = WORK[name];
    if (fills) {
      await emptySignups();
    }
    const first = runs[name] ?? 10;
    runs[name] = first + count;
    const calls = Array.from({ length: count }, (_, n) => args(first + n));
    const call = contender[name];
    const started = performance.now();
    for (const given of calls) {
      const result = call(given[0], given[1]);
      if (typeof result?.then === 'function') {
        await result;
      }
    }
    return ((performance.now() - started) * 1000) / count / rows;
  },
};

process.on('message', async ([command, argument]) => process.send({ result: await commands[command](argument) }));
process.on('disconnect', () => process.exit());
process.send({});

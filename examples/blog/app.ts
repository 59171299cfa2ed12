import { sValidator } from '@hono/standard-validator';
import { type Context, Hono } from 'hono';
import { HTTPException } from 'hono/http-exception';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import {
  type Auto,
  Column,
  contains,
  countOf,
  type Database,
  existsIn,
  increment,
  linkTo,
  MirrormError,
  oneOf,
  parse,
  schemaOf,
  skip,
  some,
} from 'mirrorm';
import { Post, Tag, User } from './entities.js';

class Id {
  @Column('integer') id!: number;
}

class Search {
  @Column('text', { nullable: true }) title!: string | null;
  @Column('text', { nullable: true }) tag!: string | null;
  @Column('text', { nullable: true }) after!: string | null;
  @Column('integer', { default: 20, rules: { min: 1, max: 100 } }) limit!: Auto<number>;
}

const STATUS: Record<string, ContentfulStatusCode> = {
  QUERY: 400,
  VALIDATION: 400,
  NOT_FOUND: 404,
  STALE_VERSION: 409,
  UNIQUE_VIOLATION: 409,
  FOREIGN_KEY_VIOLATION: 422,
};

const withId = sValidator('param', schemaOf(Id, { coerce: true }));
const include = { author: true, tags: { select: ['name'] } } as const;

/** Who is asking, if anyone. A real application takes this from a session or a token, since anyone can send a header. */
function viewerOf(c: Context): number | undefined {
  const id = c.req.header('x-user-id');
  return id === undefined ? undefined : parse(Id, { id }, { coerce: true }).id;
}

function signedIn(c: Context): number {
  const viewer = viewerOf(c);
  if (viewer === undefined) {
    throw new HTTPException(401, { res: c.json({ error: 'Send your id in the header x-user-id.' }, 401) });
  }
  return viewer;
}

/** A write with these options finds no post of another author, and so ends in a 404. */
function onlyOwn(c: Context): { where: { authorId: number } } {
  return { where: { authorId: signedIn(c) } };
}

export function createApp(db: Database): Hono {
  const app = new Hono();

  app.post('/users', sValidator('json', schemaOf(User, { pick: ['name', 'email'] })), async (c) =>
    c.json(await db.insert(c.req.valid('json')), 201),
  );

  app.get('/users/:id', withId, async (c) => {
    const latest = { orderBy: { createdAt: 'desc' }, limit: 3 } as const;
    return c.json(await db.findOrThrow(User, c.req.valid('param').id, { include: { posts: latest } }));
  });

  // One statement each for the posts, their authors, their tags and the total.
  app.get('/posts', sValidator('query', schemaOf(Search, { coerce: true })), async (c) => {
    const { title, tag, after, limit } = c.req.valid('query');
    const viewer = viewerOf(c);
    const page = await db.page(Post, {
      where: { title: contains(title ?? skip, { ignoreCase: true }), tags: tag ? some({ name: tag }) : skip },
      omit: ['body'],
      include,
      compute: { likes: countOf('fans'), liked: existsIn('fans', { id: viewer ?? oneOf([]) }) },
      orderBy: { createdAt: 'desc' },
      limit,
      after,
      total: true,
    });
    return c.json(page);
  });

  app.post('/posts', sValidator('json', schemaOf(Post, { pick: ['title', 'body', 'tags'] })), async (c) => {
    const authorId = signedIn(c);
    const { title, body, tags = [] } = c.req.valid('json');
    const names = tags.map(({ name }) => name);
    const post = await db.transaction(async () => {
      // Authors may use a tag that nobody has used before.
      await db.insertMany(
        Tag,
        names.map((name) => ({ name })),
        { onConflict: 'ignore' },
      );
      return db.insert(Post, { title, body, authorId, tags: linkTo(names) }, { include });
    });
    return c.json(post, 201);
  });

  // With `version` in the body, an edit of an outdated copy is a conflict.
  const edit = sValidator('json', schemaOf(Post, { partial: true, pick: ['title', 'body', 'version'] }));
  app.patch('/posts/:id', withId, edit, async (c) =>
    c.json(await db.update(Post, c.req.valid('param').id, c.req.valid('json'), onlyOwn(c))),
  );

  app.delete('/posts/:id', withId, async (c) => {
    await db.delete(Post, c.req.valid('param').id, onlyOwn(c));
    return c.body(null, 204);
  });

  app.post('/posts/:id/restore', withId, async (c) =>
    c.json(await db.restore(Post, c.req.valid('param').id, onlyOwn(c))),
  );

  app.put('/posts/:id/like', withId, async (c) => {
    await db.link(Post, c.req.valid('param').id, 'fans', signedIn(c));
    return c.body(null, 204);
  });

  app.delete('/posts/:id/like', withId, async (c) => {
    await db.unlink(Post, c.req.valid('param').id, 'fans', signedIn(c));
    return c.body(null, 204);
  });

  app.get('/tags/:name', async (c) => c.json(await db.update(Tag, c.req.param('name'), { views: increment(1) })));

  app.get('/stats', async (c) =>
    c.json(await db.aggregate(Post, { groupBy: 'authorId', count: true, orderBy: { count: 'desc' } })),
  );

  app.onError((error, c) => {
    if (error instanceof HTTPException) {
      return error.getResponse();
    }
    const status = error instanceof MirrormError && STATUS[error.code];
    if (!status) {
      console.error(error);
    }
    return status ? c.json({ error: error.message }, status) : c.json({ error: 'Something went wrong.' }, 500);
  });

  return app;
}

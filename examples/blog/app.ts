import { sValidator } from '@hono/standard-validator';
import { Hono } from 'hono';
import { HTTPException } from 'hono/http-exception';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { type Auto, Column, contains, type Database, increment, MirrormError, schemaOf, some } from 'mirrorm';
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

export function createApp(db: Database): Hono {
  const app = new Hono();

  app.post('/users', sValidator('json', schemaOf(User, { pick: ['name', 'email'] })), async (c) =>
    c.json(await db.insert(c.req.valid('json')), 201),
  );

  app.get('/users/:id', withId, async (c) => {
    const latest = { orderBy: { createdAt: 'desc' }, limit: 3 } as const;
    return c.json(await db.findOrThrow(User, c.req.valid('param').id, { include: { posts: latest } }));
  });

  app.get('/posts', sValidator('query', schemaOf(Search, { coerce: true })), async (c) => {
    const { title, tag, after, limit } = c.req.valid('query');
    const where = {
      ...(title && { title: contains(title, { ignoreCase: true }) }),
      ...(tag && { tags: some({ name: tag }) }),
    };
    return c.json(await db.page(Post, { where, include, orderBy: { createdAt: 'desc' }, limit, after, total: true }));
  });

  app.post('/posts', sValidator('json', schemaOf(Post, { pick: ['title', 'body', 'authorId', 'tags'] })), async (c) => {
    const post = c.req.valid('json');
    const names = (post.tags ?? []).map(({ name }) => ({ name }));
    const stored = await db.transaction(async () => {
      await db.insert(post);
      await db.link(post, 'tags', await db.upsert(Tag, names, { on: 'name' }));
      return db.findOrThrow(Post, post.id, { include });
    });
    return c.json(stored, 201);
  });

  // With `version` in the body, an edit of an outdated copy is a conflict.
  const edit = sValidator('json', schemaOf(Post, { partial: true, pick: ['title', 'body', 'version'] }));
  app.patch('/posts/:id', withId, edit, async (c) =>
    c.json(await db.update(Post, c.req.valid('param').id, c.req.valid('json'))),
  );

  app.delete('/posts/:id', withId, async (c) => {
    await db.delete(Post, c.req.valid('param').id);
    return c.body(null, 204);
  });

  app.post('/posts/:id/restore', withId, async (c) => c.json(await db.restore(Post, c.req.valid('param').id)));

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

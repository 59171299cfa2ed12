import { fileURLToPath } from 'node:url';
import type { Config } from 'mirrorm';
import { Post, Tag, User } from './entities.js';

export default {
  url: process.env.DATABASE_URL ?? 'blog.db',
  entities: [User, Post, Tag],
  migrate: { files: fileURLToPath(new URL('../../migrations', import.meta.url)) },
} satisfies Config;

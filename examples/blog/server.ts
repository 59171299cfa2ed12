import { serve } from '@hono/node-server';
import { connect } from 'mirrorm';
import { createApp } from './app.js';
import config from './mirrorm.config.js';

const { url, ...options } = config;
const app = createApp(await connect(url, options));
serve({ fetch: app.fetch, hostname: '127.0.0.1', port: Number(process.env.PORT ?? 3000) }, ({ port }) => {
  console.log(`Listening on http://127.0.0.1:${port}`);
});

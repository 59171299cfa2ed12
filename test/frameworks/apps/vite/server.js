import { createServer } from 'node:http';
import * as vite from 'vite';

const devServer = await vite.createServer({ appType: 'custom', server: { middlewareMode: true, ws: false } });

const server = createServer(async (_request, response) => {
  try {
    const { render } = await devServer.ssrLoadModule('/entry-server.ts');
    response.end(await render());
  } catch (error) {
    response.writeHead(500).end(error.stack);
  }
});
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));

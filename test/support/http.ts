import { once } from 'node:events';
import { createServer } from 'node:http';
import express from 'express';
import supertest from 'supertest';

const servers = [];

afterEach(async () => {
  for (const server of servers.splice(0)) {
    server.closeAllConnections();
    await new Promise((resolve) => server.close(resolve));
  }
});

/** A client for a server that is listening on loopback. The server is closed when the test ends. */
export function clientFor(server) {
  servers.push(server);
  const { port } = server.address();
  const url = `http://127.0.0.1:${port}`;
  return Object.assign(supertest(url), { url, port, browser: () => supertest.agent(url) });
}

/** Serves an Express app. `browser()` on the result gives a client that keeps cookies. */
export async function serve(app) {
  const server = createServer(app).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return clientFor(server);
}

/** Serves a host that runs `app.use(...handlers)`, then has a 404 and an error handler that are easy to recognise. */
export async function mount(...handlers) {
  const app = express().use(...handlers);
  app.use((_req, res) => res.status(404).send('host 404'));
  app.use((error, _req, res, _next) =>
    res
      .status(error.status ?? 500)
      .set(error.headers ?? {})
      .json({ hostError: error.message, code: error.code }),
  );
  await Promise.all(handlers.map((handler) => handler.ready));
  return serve(app);
}

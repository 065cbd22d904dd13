import express from 'express';
import { createClient } from 'redis';
import { Module, pikoRouter } from 'piko-express';
import { RateLimiter, RestController } from 'piko-express/rest';

class PingController extends RestController {
  static filters = { limit: new RateLimiter({ limit: 5, window: 600, store: 'redis', keyPrefix: process.argv[2] }) };

  indexAction() {
    return { pid: process.pid };
  }
}

async function main() {
  const redis = await createClient({ url: process.env.TEST_REDIS_URL }).connect();
  const modules = { v1: { class: Module, controllerMap: { ping: PingController } } };
  const server = express()
    .use(pikoRouter({ modules, components: { redis } }))
    .listen(0, '127.0.0.1', () => process.send(server.address().port));
}

process.on('disconnect', () => process.exit());
void main();

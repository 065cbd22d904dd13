import { fork } from 'node:child_process';
import { randomInt, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { createClient } from 'redis';
import supertest from 'supertest';
import { RateLimiter } from 'piko-express/rest';
import { relayTo } from '../support/redis';
import { api, guarded, whoController } from './api';
import { parallelStatuses, retryWhile } from './calls';

const url = process.env.TEST_REDIS_URL;
const run = randomUUID();
const newPrefix = () => `piko-rest-test:${run}:${randomInt(1e9)}`;
const cleanUps = [];

async function startServer(prefix) {
  const child = fork(join(__dirname, 'redis-server.ts'), [prefix], { execArgv: ['--import', 'tsx'] });
  cleanUps.push(() => child.kill());
  const port = await new Promise((resolve, reject) => {
    child.once('message', resolve).once('exit', (code) => reject(new Error(`The server has exited with ${code}.`)));
  });
  return supertest(`http://127.0.0.1:${port}`);
}

async function clientBehindProxy() {
  const relay = await relayTo(url);
  const store = createClient({ url: relay.url });
  await store.on('error', () => {}).connect();
  cleanUps.push(() => store.destroy(), relay.cut);
  return { ...relay, store };
}

(url ? describe : describe.skip)('RateLimiter on Redis', () => {
  let redis;
  beforeAll(async () => void (redis = await createClient({ url, socket: { reconnectStrategy: false } }).connect()));
  afterEach(() => cleanUps.splice(0).forEach((cleanUp) => cleanUp()));
  afterAll(async () => {
    for (const key of await redis.keys(`piko*${run}*`)) await redis.del(key);
    await redis.close();
  });

  test('lets exactly 5 of 30 parallel calls through, across two processes', async () => {
    const prefix = newPrefix();
    const servers = await Promise.all([startServer(prefix), startServer(prefix)]);
    expect(await parallelStatuses(30, (index) => servers[index % 2].get('/v1/ping'))).toEqual({ 200: 5, 429: 25 });
  });

  test('lets a client that keeps retrying back in', async () => {
    const client = await guarded({
      limit: new RateLimiter({ limit: 1, window: 1, store: redis, keyPrefix: newPrefix() }),
    });
    expect((await retryWhile(200, () => client.get('/v1/who'))).status).toBe(429);
    expect((await retryWhile(429, () => client.get('/v1/who'))).status).toBe(200);
  });

  test('keeps two limiters with the same settings apart', async () => {
    const limited = () =>
      whoController({ limit: new RateLimiter({ limit: 1, window: 600, store: redis, by: () => run }) });
    const client = await api({ a: limited(), b: limited() });
    for (const status of [200, 429]) for (const path of ['/v1/a', '/v1/b']) await client.get(path).expect(status);
  });

  async function behindProxy() {
    const proxy = await clientBehindProxy();
    const limit = new RateLimiter({ limit: 5, window: 600, store: proxy.store, keyPrefix: newPrefix() });
    const [who, causes] = [whoController({ limit }), []];
    const client = await api({ who }, { onError: (error) => causes.push(error.cause.message) });
    await client.get('/v1/who').expect(200);
    return { ...proxy, client, who, causes };
  }
  const UNAVAILABLE = {
    name: 'Service Unavailable',
    message: 'Service Unavailable',
    code: 'E_RATE_LIMIT_STORE',
    status: 503,
  };

  test('answers 503 without waiting while Redis is away, and counts on when it is back', async () => {
    const { store, cut, mend, client, who, causes } = await behindProxy();
    cut();
    await once(store, 'error');
    await client.get('/v1/who').expect(503, UNAVAILABLE);
    // It was neither queued nor timed out.
    expect([causes, who.ran]).toEqual([['Redis connection is not ready'], ['index']]);
    await mend();
    expect((await retryWhile(503, () => client.get('/v1/who'))).headers['x-rate-limit-remaining']).toBe('3');
  });

  test('answers 503 when Redis is connected but silent', async () => {
    const { silence, client, who, causes } = await behindProxy();
    silence();
    await client.get('/v1/who').expect(503, UNAVAILABLE);
    expect([causes, who.ran]).toEqual([['Operation timed out'], ['index']]);
  });
});

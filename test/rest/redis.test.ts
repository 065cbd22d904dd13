import { fork } from 'node:child_process';
import { randomInt, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import express from 'express';
import { Redis } from 'ioredis';
import { createClient, createClientPool } from 'redis';
import supertest from 'supertest';
import { toExpress } from 'piko-express';
import { RateLimiter } from 'piko-express/rest';
import { mount } from '../support/http';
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

  test.each([
    ['other settings', { limit: 100, window: 1 }],
    ['the same settings', { limit: 2, window: 600 }],
  ])('gives a limiter with %s under one keyPrefix a count of its own', async (_name, other) => {
    const shared = { store: redis, keyPrefix: newPrefix() };
    const client = await guarded({
      other: new RateLimiter({ ...other, ...shared }),
      logins: new RateLimiter({ limit: 2, window: 600, ...shared }),
    });
    for (const status of [200, 200]) await client.get('/v1/who').expect(status);
    await client
      .get('/v1/who')
      .expect(429)
      .expect('Retry-After', /^\d{3}$/);
  });

  test("keeps limiters on the host's routes apart", async () => {
    const options = { limit: 1, window: 600, store: redis, keyPrefix: newPrefix() };
    const host = express.Router();
    for (const path of ['/a', '/b']) host.get(path, toExpress(new RateLimiter(options)), (_req, res) => res.end());
    const client = await mount(host);
    for (const status of [200, 429]) for (const path of ['/a', '/b']) await client.get(path).expect(status);
  });

  function ioredis(options, at = url) {
    const client = new Redis(at, options).on('error', () => {});
    cleanUps.push(() => client.disconnect());
    return client;
  }
  async function connected(client) {
    cleanUps.push(() => client.destroy());
    await client.connect();
    return client;
  }

  describe.each([
    ['redis', () => redis],
    ['redis.legacy()', () => redis.legacy()],
    ['a pool of redis', () => connected(createClientPool({ url }))],
    ['ioredis, still connecting', () => ioredis({})],
    ['ioredis with lazyConnect', () => ioredis({ lazyConnect: true })],
    ['ioredis with lazyConnect and no queue', () => ioredis({ lazyConnect: true, enableOfflineQueue: false })],
  ])('on %s', (_name, create) => {
    test('counts, and answers a command that fails with 503', async () => {
      const keyPrefix = newPrefix();
      const client = await guarded({
        limit: new RateLimiter({ limit: 5, window: 600, store: await create(), keyPrefix }),
      });
      expect(await parallelStatuses(10, () => client.get('/v1/who'))).toEqual({ 200: 5, 429: 5 });
      const [key] = await redis.keys(`${keyPrefix}:*`);
      await redis.set(key, 'no number');
      await client.get('/v1/who').expect(503);
    });
  });

  test('connects a lazy ioredis once Redis is there', async () => {
    const relay = await relayTo(url);
    relay.cut();
    const store = ioredis({ lazyConnect: true }, relay.url);
    cleanUps.push(relay.cut);
    const client = await guarded({ limit: new RateLimiter({ limit: 5, window: 600, store, keyPrefix: newPrefix() }) });
    await client.get('/v1/who').expect(503);
    await relay.mend();
    expect((await retryWhile(503, () => client.get('/v1/who'))).status).toBe(200);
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

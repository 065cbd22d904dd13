import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createClient } from 'redis';
import { accountOn, signedIn, startExample } from '../support/example';

const url = process.env.TEST_REDIS_URL;

/** A way to Redis that a test can cut and mend, while the server stays up for everyone else. */
async function relayTo(target) {
  const { hostname, port } = new URL(target);
  const sockets = [];
  const server = createServer((near) => {
    const far = connect(Number(port || 6379), hostname);
    for (const socket of [near, far]) sockets.push(socket.on('error', () => socket.destroy()));
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const own = server.address().port;
  return {
    url: Object.assign(new URL(target), { host: `127.0.0.1:${own}` }).href,
    mend: () => once(server.listen(own, '127.0.0.1'), 'listening'),
    cut() {
      server.close();
      for (const socket of sockets.splice(0)) socket.destroy();
    },
  };
}

(url ? describe : describe.skip)('with REDIS_URL', () => {
  const prefix = `piko_example_${randomBytes(4).toString('hex')}:`;
  const keys = () => redis.keys(`${prefix}*`);
  let redis, relay, site;
  beforeAll(async () => {
    redis = await createClient({ url, socket: { reconnectStrategy: false } }).connect();
    relay = await relayTo(url);
    site = await startExample({ REDIS_URL: relay.url, REDIS_PREFIX: prefix });
  });
  afterAll(async () => {
    await site?.stop();
    relay?.cut();
    for (const key of await keys()) await redis.del(key);
    await redis.close();
  });

  test('a login is in Redis, for both halves, until the sign-out', async () => {
    const browser = await signedIn(site);
    expect(await keys()).toHaveLength(1);
    for (const path of ['/blog', '/legacy/archive']) expect(accountOn(await browser.get(path))).toBe('demo');
    await browser.post('/logout').expect(302);
    expect(await keys()).toEqual([]);
  });

  test('while Redis is away guests read on and a session is an error; then the login is back', async () => {
    const browser = await signedIn(site);
    relay.cut();
    for (const path of ['/blog', '/legacy/archive']) {
      await browser.get(path).expect(500);
      await site.get(path).expect(200);
    }
    await browser.get('/legacy/status').expect(200);
    await relay.mend();
    let response;
    while ((response = await browser.get('/blog')).status === 500) await new Promise((wake) => setTimeout(wake, 50));
    expect(accountOn(response)).toBe('demo');
  });
});

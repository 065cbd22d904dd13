import { randomBytes } from 'node:crypto';
import { createClient } from 'redis';
import { accountOn, signedIn, startExample } from '../support/example';
import { relayTo } from '../support/redis';

const url = process.env.TEST_REDIS_URL;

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

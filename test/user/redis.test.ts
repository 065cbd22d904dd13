import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { createClient } from 'redis';
import supertest from 'supertest';
import { cookieOf, who } from './site';

const url = process.env.TEST_REDIS_URL;
const prefix = `piko-user-test:${randomUUID()}:`;
const children = [];

async function startServer() {
  const env = { ...process.env, NODE_ENV: 'production' };
  const child = fork(join(__dirname, 'redis-server.ts'), [prefix], { execArgv: ['--import', 'tsx'], env });
  children.push(child);
  const port = await new Promise((resolve, reject) => {
    child.once('message', resolve).once('exit', (code) => reject(new Error(`The server has exited with ${code}.`)));
  });
  return Object.assign(supertest(`http://127.0.0.1:${port}`), { child });
}

const login = async (server, id) => cookieOf(await server.post(`/site/auth/login?id=${id}`), 'piko.sid');

(url ? describe : describe.skip)('two server processes behind one Redis', () => {
  let a, b;
  beforeAll(async () => void ([a, b] = await Promise.all([startServer(), startServer()])));

  afterAll(async () => {
    for (const child of children) child.kill();
    const redis = await createClient({ url }).connect();
    for (const key of await redis.keys(`${prefix}*`)) await redis.del(key);
    await redis.quit();
  });

  test('share logins and logouts', async () => {
    const cookie = await login(a, 1);
    expect(await who(b, cookie)).toBe(1);
    await b.post('/site/auth/logout').set('Cookie', cookie);
    expect(await who(a, cookie)).toBeNull();
  });

  test('keep a logout on one while an action still runs on the other', async () => {
    const cookie = await login(a, 2);
    const running = a
      .post('/site/auth/slow')
      .set('Cookie', cookie)
      .then((response) => response.status);
    await once(a.child, 'message');
    await b.post('/site/auth/logout').set('Cookie', cookie);
    a.child.send('go on');
    expect([await running, await who(a, cookie), await who(b, cookie)]).toEqual([200, null, null]);
  });

  test('keep a login when the one that made it is killed', async () => {
    const doomed = await startServer();
    const cookie = await login(doomed, 3);
    doomed.child.kill('SIGKILL');
    await once(doomed.child, 'exit');
    expect(await who(b, cookie)).toBe(3);
  });
});

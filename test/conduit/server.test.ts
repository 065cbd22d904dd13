import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import supertest from 'supertest';
import { sqliteFile } from '../support/databases';

/** Runs the server in production, and gives `task` a client. Rejects with the output if it ends before it listens. */
async function withServer(env, task) {
  const child = spawn(process.execPath, ['--import', 'tsx', 'server.ts'], {
    cwd: join(__dirname, '../../example/conduit'),
    env: { ...process.env, NODE_ENV: 'production', PORT: '0', ...env },
    timeout: 50_000,
  });
  const closed = once(child, 'close');
  let output = '';
  try {
    const url = await new Promise((resolve, reject) => {
      for (const stream of [child.stdout, child.stderr]) {
        stream.on('data', (text) => {
          const address = /^Listening on (http:\/\/127\.0\.0\.1:\d+)\n/m.exec((output += text))?.[1];
          if (address) resolve(address);
        });
      }
      closed.then(() => reject(new Error(output)), reject);
    });
    return await task(supertest(url));
  } finally {
    child.kill();
    await closed;
  }
}

it('keeps accounts and tokens over a restart', async () => {
  const env = { DATABASE_URL: sqliteFile(), JWT_SECRET: 'a test secret' };
  const user = { username: 'ann', email: 'ann@example.com', password: 'a test password' };
  const { body } = await withServer(env, (api) => api.post('/api/users').send({ user }).expect(201));
  const again = await withServer(env, (api) => api.get('/api/user').set('Authorization', `Token ${body.user.token}`));
  expect(again.body.user.username).toBe('ann');
  expect(again.headers['set-cookie']).toBeUndefined();
});

it('does not start in production without JWT_SECRET', async () => {
  await expect(withServer({ DATABASE_URL: sqliteFile(), JWT_SECRET: '' }, () => {})).rejects.toThrow('set JWT_SECRET');
});

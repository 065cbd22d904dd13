import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import supertest from 'supertest';
import { sqliteFile } from './databases';

// What a developer's shell has set for their own copy must not reach a test's.
const NOT_INHERITED = { REDIS_URL: '', SESSION_SECRET: '', ACCOUNT_PASSWORD: '' };

export const DEMO = { username: 'demo', password: 'halfway-demo' };

/** The environment that the example needs in production. */
export const PRODUCTION = {
  NODE_ENV: 'production',
  SESSION_SECRET: 'a test secret',
  ACCOUNT_PASSWORD: 'a test password',
};

/** A client of a running example that is signed in. */
export async function signedIn(site, form = {}) {
  const browser = site.browser();
  await browser
    .post('/login')
    .type('form')
    .send({ ...DEMO, ...form })
    .expect(302);
  return browser;
}

/** The user name that a page shows, in either half. */
export const accountOn = ({ text }) => /id="account">([^<]*)</.exec(text)?.[1];

/**
 * Runs the example in a child process, on a free port, a temporary database and the test's version of Express, with
 * `env` added to its environment. It runs from the source with tsx, unless `compiled` is a `compiledExample()`. The
 * result is a client, with `url`, `browser()` for one that keeps cookies, `output()` and `stop()`.
 */
export async function startExample(env = {}, compiled?) {
  const main = compiled ? ['server.js'] : ['--import', 'tsx', 'server.ts'];
  const child = spawn(process.execPath, ['--require', join(__dirname, '../example/use-express.js'), ...main], {
    cwd: compiled ?? join(__dirname, '../../example'),
    env: {
      ...process.env,
      PORT: '0',
      DATABASE_URL: sqliteFile(),
      ...NOT_INHERITED,
      TEST_EXPRESS_PATH: require.resolve('express'),
      ...env,
    },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const closed = once(child, 'close');
  const stop = async () => {
    child.kill();
    await closed;
  };

  let output = '';
  // Shorter than Jest's timeout, so that a start that hangs leaves no process behind.
  const deadline = setTimeout(() => child.kill('SIGKILL'), 50_000);
  const url = await new Promise<string>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => {
        output += text;
        const address = /^Listening on (\S+)\n/m.exec(output)?.[1];
        if (address) resolve(address);
      });
    }
    closed.then(() => reject(new Error(`The example ended before it listened:\n${output}`)), reject);
  }).finally(() => clearTimeout(deadline));

  return Object.assign(supertest(url), { url, stop, output: () => output, browser: () => supertest.agent(url) });
}

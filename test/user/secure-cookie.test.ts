import cookieSession from 'cookie-session';
import express from 'express';
import session from 'express-session';
import { serve } from '../support/http';
import { userSite } from './site';

const host = (options) => session({ secret: 's', resave: false, saveUninitialized: false, ...options });
const cookie = { secure: true };

async function signIn({ before = [], options, trusted = false, path = 'login?id=1' }) {
  const reported = [];
  const late = async (user, _params, { request }) => {
    request.res.flushHeaders();
    await user.login(user.identityClass.get(1));
    request.res.end();
  };
  const layer = userSite(options, { onError: (error) => reported.push(error.message), actions: { late } });
  let onClose;
  const closed = new Promise((resolve) => (onClose = resolve));
  const watch = (_req, res, next) => (res.on('close', onClose), next());
  const client = await serve(
    express()
      .set('trust proxy', trusted)
      .use(watch, ...before, layer),
  );
  const { headers } = await client.post(`/site/auth/${path}`).set('X-Forwarded-Proto', 'https').expect(200);
  await closed;
  return { hasCookie: 'set-cookie' in headers, reported };
}

describe.each([
  ["the layer's own session", () => ({ options: { session: { cookie } } })],
  ["the host's express-session", () => ({ before: [host({ cookie })] })],
  ['cookie-session', () => ({ before: [cookieSession({ secret: 's', secure: true })] })],
])('a secure cookie of %s', (_name, arrange) => {
  test('is reported as lost behind a proxy that is not trusted', async () => {
    const reported = [expect.stringMatching(/^E_SESSION_COOKIE.*trust proxy/)];
    expect(await signIn(arrange())).toEqual({ hasCookie: false, reported });
  });

  test('is sent behind one that is', async () => {
    expect(await signIn({ ...arrange(), trusted: true })).toEqual({ hasCookie: true, reported: [] });
  });

  test('is not missed by a guest', async () => {
    expect(await signIn({ ...arrange(), path: 'me' })).toEqual({ hasCookie: false, reported: [] });
  });
});

test("express-session's own trust in the proxy is enough", async () => {
  expect(await signIn({ before: [host({ cookie, proxy: true })] })).toEqual({ hasCookie: true, reported: [] });
});

test('a login after the headers have left is reported', async () => {
  const reported = [expect.stringMatching(/^E_SESSION_COOKIE.*headers had already left/)];
  expect(await signIn({ before: [host()], path: 'late' })).toEqual({ hasCookie: false, reported });
});

import express from 'express';
import { MemoryStore, Store } from 'express-session';
import { AccessControl, CsrfFilter, User } from 'piko-express/user';
import { mount, serve } from '../support/http';
import { hostSession, REMEMBER, setCookie, userSite } from './site';

afterEach(() => jest.restoreAllMocks());

test.each([
  [{ identityClass: {} }, /E_INVALID_OPTION.*identityClass/],
  [{ checkAccess: 'admin' }, /E_INVALID_OPTION.*checkAccess/],
  [{ authTimeout: '60' }, /E_INVALID_OPTION.*authTimeout/],
  [{ authTimeout: 0 }, /E_INVALID_OPTION.*authTimeout/],
  [{ storeTimeout: Infinity }, /E_INVALID_OPTION.*storeTimeout/],
  ...['', 'id', 'cookie.user', 'a..b', '_piko', 'returnTo', 'save', '__proto__.id', 'a.__proto__.id', null, 7].map(
    (idParam) => [{ idParam }, /E_INVALID_OPTION.*idParam/],
  ),
  [{ enableAutoLogin: true }, /E_INVALID_OPTION.*cookieSecret/],
  [{ enableAutoLogin: true, cookieSecret: [] }, /E_INVALID_OPTION.*cookieSecret/],
  [{ enableSession: 'false' }, /E_INVALID_OPTION.*enableSession/],
  [{ ...REMEMBER, enableAutoLogin: 'false' }, /E_INVALID_OPTION.*enableAutoLogin/],
  [{ identityCookie: { name: 'my cookie' } }, /E_INVALID_OPTION.*identityCookie.*name/],
  [{ identityCookie: { sameSite: 'loose' } }, /E_INVALID_OPTION.*identityCookie.*sameSite/],
  [{ identityCookie: null }, /E_INVALID_OPTION.*identityCookie/],
  [{ identityCookie: { nmae: 'me' } }, /E_UNKNOWN_OPTION.*"name"/],
  [{ session: 'secret' }, /E_INVALID_OPTION.*session/],
  [{ session: { secert: 'x' } }, /E_UNKNOWN_OPTION.*"secret"/],
  [{ authTimout: 60 }, /E_UNKNOWN_OPTION.*"authTimeout"/],
  [{ loginUrl: ['site/auth/login'] }, /E_INVALID_OPTION.*loginUrl/],
  [{ loginUrl: 'site/auth/logn' }, /loginUrl.*login/],
])('%j stops the boot', async (options, message) => {
  await expect(userSite(options).ready).rejects.toThrow(message);
});

test.each([[{ session: 'hunter2' }], [{ enableAutoLogin: true, cookieSecret: ['hunter2', undefined] }]])(
  'the error for %j does not show the secret',
  async (options) => {
    expect(await userSite(options).ready.catch((error) => error.message)).toMatch(/^E_INVALID_OPTION(?!.*hunter2)/);
  },
);

test.each([
  [AccessControl, { permision: 'a' }, /E_UNKNOWN_OPTION.*"permission"/],
  [AccessControl, { permission: ['a', 'b'] }, /E_INVALID_OPTION.*permission/],
  [CsrfFilter, { trustedOrigins: ['admin.test'] }, /E_INVALID_OPTION.*admin.test/],
  [CsrfFilter, { trustedOrigins: 'https://admin.test' }, /E_INVALID_OPTION.*trustedOrigins/],
])('%p refuses %j', (Filter, options, message) => {
  expect(() => new Filter(options)).toThrow(message);
});

test('a permission without checkAccess stops the boot', async () => {
  const filters = { access: new AccessControl({ permission: 'admin' }) };
  await expect(userSite({}, { filters }).ready).rejects.toThrow(/"admin".*checkAccess/);
});

test.each([
  ['no secret', { store: new Store() }, 'E_SESSION_SECRET'],
  ['an empty secret', { secret: '', store: new Store() }, 'E_SESSION_SECRET'],
  ['a list of unset secrets', { secret: [undefined], store: new Store() }, 'E_SESSION_SECRET'],
  ['no store', { secret: 'secret' }, 'E_SESSION_STORE'],
  ['the store in memory', { secret: 'secret', store: new MemoryStore() }, 'E_SESSION_STORE'],
])('in production, %s stops the boot', async (_name, session, code) => {
  jest.replaceProperty(process, 'env', { ...process.env, NODE_ENV: 'production' });
  await expect(userSite({ session }).ready).rejects.toMatchObject({ code });
});

test.each([
  ['http', /; HttpOnly; SameSite=Lax$/],
  ['https', /; HttpOnly; Secure; SameSite=Lax$/],
])('over %s, both cookies end in %s', async (protocol, attributes) => {
  const client = await serve(
    express()
      .set('trust proxy', 'loopback')
      .use(userSite({ session: {}, ...REMEMBER })),
  );
  const login = await client.post('/site/auth/login?id=1&duration=60').set('X-Forwarded-Proto', protocol);
  for (const name of ['piko.sid', '_identity']) expect(setCookie(login, name)).toMatch(attributes);
});

test('a session option that is undefined leaves its default in place', async () => {
  const session = { name: undefined, cookie: { httpOnly: undefined, sameSite: undefined } };
  const login = await (await mount(userSite({ session }))).post('/site/auth/login?id=1');
  expect(setCookie(login, 'piko.sid')).toMatch(/; HttpOnly; SameSite=Lax$/);
});

test.each(['loginUrl', 'authTimeout', 'checkAccess', 'passportId', 'cookieSecret', 'session'])(
  '%s: null is the same as unset',
  async (name) => {
    const layer = userSite({ [name]: null });
    const browser = (await mount(hostSession(undefined), layer)).browser();
    expect((await layer.ready).getComponent(User)[name]).toBeUndefined();
    await browser.get('/site/auth/private').expect(403);
    await browser.post('/site/auth/login?id=1');
    await browser.get('/site/auth/private').expect(200, { id: 1 });
  },
);

describe('session.cookie as a function', () => {
  async function cookieFrom(session, { trustsProxy = false, protocol = 'http' } = {}) {
    const client = await serve(express().set('trust proxy', trustsProxy).use(userSite({ session })));
    const login = await client.post('/site/auth/login?id=1&domain=a.test').set('X-Forwarded-Proto', protocol);
    return setCookie(login, 'piko.sid')?.replace(/^[^;]+; /, '');
  }

  test('gives the attributes for each request, over the defaults', async () => {
    const cookie = (req) => ({ domain: req.query.domain, sameSite: 'strict', httpOnly: undefined });
    expect(await cookieFrom({ cookie })).toBe('Domain=a.test; Path=/; HttpOnly; SameSite=Strict');
  });

  test.each([
    [undefined, true, 'https', true],
    [undefined, true, 'http', false],
    [undefined, false, 'https', false],
    [true, false, 'HTTPS, http', true],
    [true, true, 'http', false],
    [false, true, 'https', false],
  ])(
    'is as secure as an object, for proxy: %s, trust proxy: %s and %s',
    async (proxy, trustsProxy, protocol, secure) => {
      const given = await cookieFrom({ proxy, cookie: () => ({}) }, { trustsProxy, protocol });
      expect(given).toBe(await cookieFrom({ proxy, cookie: {} }, { trustsProxy, protocol }));
      expect(given.includes('Secure')).toBe(secure);
    },
  );

  test('is an error if it is async', async () => {
    const client = await mount(userSite({ session: { cookie: async () => ({}) } }));
    await client.post('/site/auth/login?id=1').expect(500, /session\.cookie.*async/);
  });
});

test.each(['me', 'private', 'login?id=1', 'logout'])('with no session at all, %s says so', async (step) => {
  const { body } = await (await mount(userSite())).post(`/site/auth/${step}`).expect(500);
  expect(body.hostError).toMatch(/E_NO_SESSION.*express-session/);
});

test('with enableSession = false, User needs no session', async () => {
  const { body, headers } = await (await mount(userSite({ enableSession: false }))).post('/site/auth/login?id=1');
  expect([body.id, headers['set-cookie']]).toEqual([1, undefined]);
});

test.each([
  [null, 'E_INVALID_IDENTITY'],
  [{ id: 1 }, 'E_INVALID_IDENTITY'],
  [{ getId: () => null }, 'E_INVALID_OPTION'],
])('login(%j) and setIdentity with it are errors', async (identity, code) => {
  const actions = { bad: (user) => user.login(identity), set: (user) => [user.setIdentity(identity ?? 1)] };
  const client = await mount(userSite({ session: {} }, { actions }));
  for (const step of ['bad', 'set']) expect((await client.post(`/site/auth/${step}`)).body.code).toBe(code);
});

test('outside a request, User has no answer', async () => {
  const user = (await userSite().ready).getComponent(User);
  expect(() => user.isGuest()).toThrow(/E_NO_REQUEST/);
});

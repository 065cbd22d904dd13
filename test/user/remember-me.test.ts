import { inject } from 'piko-express';
import { BeforeLoginEvent, shareUser, User } from 'piko-express/user';
import { mount } from '../support/http';
import { cookieOf, gate, hostSession, later, REMEMBER, setCookie, userSite, who } from './site';

afterEach(() => jest.restoreAllMocks());

async function start(options, config) {
  const layer = userSite({ ...REMEMBER, ...options }, config);
  const client = await mount(hostSession(), layer);
  const browser = client.browser();
  const login = await browser.post('/site/auth/login?id=1&duration=3600').expect(200);
  return { layer, client, browser, login, cookie: cookieOf(login, '_identity') };
}

const CLEARED = /^_identity=; Max-Age=0;/;

test('the cookie alone signs in, and starts a session', async () => {
  const { client, login, cookie } = await start();
  expect(setCookie(login, '_identity')).toMatch(/; Max-Age=3600; Path=\/; Expires=.*; HttpOnly; SameSite=Lax$/);
  const back = await client.get('/site/auth/me').set('Cookie', cookie).expect({ id: 1 });
  expect(await who(client, cookieOf(back, 'connect.sid'))).toBe(1);
});

test('identityCookie sets its name and attributes', async () => {
  const identityCookie = { name: 'me', path: '/site', domain: 'example.test', sameSite: 'strict', secure: true };
  const { client, login } = await start({ identityCookie });
  expect(setCookie(login, 'me')).toMatch(/Domain=example.test; Path=\/site;.*HttpOnly; Secure; SameSite=Strict$/);
  expect(await who(client, cookieOf(login, 'me'))).toBe(1);
});

const forged = Buffer.from('[1,2,"key-2",4102444800000]').toString('base64url');

test.each([
  ['names another user', (cookie) => cookie.replace(/=[^.]+/, `=${forged}`)],
  ['has a shortened signature', (cookie) => cookie.slice(0, -4)],
  ['has no signature', () => `_identity=${forged}`],
  ['is empty', () => '_identity='],
  ['is badly encoded', () => '_identity=%E0%A4%A.%'],
  ['has expired', (cookie) => (later(3601), cookie)],
  ['is revoked', (cookie, keys) => (keys.set(1, 'new'), cookie)],
  ['is of an account that has lost its key', (cookie, keys) => (keys.set(1, null), cookie)],
  ['is of a deleted account', (cookie, keys) => (keys.delete(1), cookie)],
])('a cookie that %s is a guest, and is cleared', async (_name, spoil) => {
  const { client, layer, cookie } = await start();
  const response = await client.get('/site/auth/me').set('Cookie', spoil(cookie, layer.accounts.keys));
  expect([response.body, response.headers['set-cookie']]).toEqual([{ id: null }, [expect.stringMatching(CLEARED)]]);
});

test.each([
  [['new', REMEMBER.cookieSecret], 1],
  ['new', null],
])('with the secret %j, an earlier cookie is user %s', async (cookieSecret, id) => {
  const { cookie } = await start();
  expect(await who((await start({ cookieSecret })).client, cookie)).toBe(id);
});

test.each(['logout', 'logout?keep=1', 'login?id=2', 'login?id=1&duration=0'])('%s clears the cookie', async (step) => {
  const { browser } = await start();
  expect(setCookie(await browser.post(`/site/auth/${step}`), '_identity')).toMatch(CLEARED);
});

test('a remembered login over another replaces the cookie', async () => {
  const { client, browser } = await start();
  expect(await who(client, cookieOf(await browser.post('/site/auth/login?id=2&duration=60'), '_identity'))).toBe(2);
});

test("when the host's code signs another user in during an action, the browser is a guest after that session", async () => {
  const swap = (_user, _params, { request }) => void request.res.json((request.req.session._id = 2));
  const end = (_user, _params, { request }) => new Promise((done) => request.req.sessionStore.clear(() => done({})));
  const { client, browser } = await start({}, { actions: { swap, end } });
  await browser.post('/site/auth/swap').expect(200);
  await client.post('/site/auth/end').expect(200);
  expect(await who(browser)).toBeNull();
});

test('the cookie outlasts authTimeout', async () => {
  const { browser } = await start({ authTimeout: 60 });
  later(61);
  expect(await who(browser)).toBe(1);
});

test('changing the auth key signs out the other browser and lets this one stay', async () => {
  const { client, browser, cookie } = await start();
  const other = client.browser();
  await other.post('/site/auth/login?id=1&duration=3600');
  const renewed = cookieOf(await browser.post('/site/auth/rekey'), '_identity');
  expect([await who(browser), await who(client, renewed)]).toEqual([1, 1]);
  expect([await who(other), await who(client, cookie)]).toEqual([null, null]);
});

test('a key that was changed on another object is followed by logging in again', async () => {
  async function reset(user) {
    user.identityClass.keys.set(1, 'new');
    return [await user.login(user.identityClass.get(1))];
  }
  const { client, browser } = await start({}, { actions: { reset } });
  const renewed = cookieOf(await browser.post('/site/auth/reset'), '_identity');
  expect([await who(browser), await who(client, renewed)]).toEqual([1, 1]);
});

test('an action that changes the key after a logout does not set the cookie again', async () => {
  const { wait, reached, open } = gate();
  const slow = (_user, _params, controller) => wait().then(() => controller.rekeyAction());
  const { browser } = await start({}, { actions: { slow } });
  const running = browser.post('/site/auth/slow').then((response) => response.status);
  await reached;
  await browser.post('/site/auth/logout');
  open();
  expect([await running, await who(browser)]).toEqual([200, null]);
});

test('a listener is asked once about a cookie, also behind shareUser, and its veto clears it', async () => {
  const { layer, cookie } = await start();
  const heard = [];
  (await layer.ready).getComponent(User).on(BeforeLoginEvent, (event) => {
    heard.push(event.cookieBased);
    event.isValid = false;
  });
  const client = await mount(hostSession(), shareUser(layer), layer);
  const response = await client.get('/site/auth/me').set('Cookie', cookie).expect({ id: null });
  expect([heard, setCookie(response, '_identity')]).toEqual([[true], expect.stringMatching(CLEARED)]);
});

describe('when piped middleware loads the user from the cookie', () => {
  async function returning() {
    const seen = [];
    const process = async (request, handler) => (seen.push((await inject(User).load())?.id), handler.handle(request));
    const { client, cookie } = await start({}, { middleware: [{ process }] });
    const session = cookieOf(await client.post('/site/auth/cart?add=tea'), 'connect.sid');
    return { client, seen, session, cookies: `${session}; ${cookie}` };
  }

  test("a request that the layer does not own leaves the host's session alone", async () => {
    const { client, seen, session, cookies } = await returning();
    const { headers } = await client.get('/old').set('Cookie', cookies).expect(404);
    expect([seen.at(-1), headers['set-cookie']]).toEqual([1, undefined]);
    await client.get('/site/auth/cart').set('Cookie', session).expect({ cart: 'tea' });
  });

  test('a request that it owns starts the session', async () => {
    const { client, cookies } = await returning();
    const response = await client.get('/site/auth/cart').set('Cookie', cookies).expect({ cart: 'tea' });
    expect(await who(client, cookieOf(response, 'connect.sid'))).toBe(1);
  });
});

test.each([
  ['enableAutoLogin is off', { enableAutoLogin: false }, 1, 60, /E_REMEMBER_ME.*enableAutoLogin/],
  ['the account has no key', {}, 2, 60, /E_REMEMBER_ME.*getAuthKey/],
  ['it is negative', {}, 1, -1, /E_INVALID_OPTION.*duration/],
  ['it is not a number', {}, 1, 'week', /E_INVALID_OPTION.*duration/],
  ['it ends after the last date', {}, 1, Number.MAX_SAFE_INTEGER, /E_INVALID_OPTION.*duration/],
])('a duration is refused, and nobody is signed in, when %s', async (_name, options, id, duration, message) => {
  const layer = userSite({ session: {}, ...REMEMBER, ...options });
  layer.accounts.keys.set(2, null);
  const browser = (await mount(layer)).browser();
  expect((await browser.post('/site/auth/login').query({ id, duration })).body.hostError).toMatch(message);
  expect(await who(browser)).toBeNull();
});

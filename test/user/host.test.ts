import cookieSession from 'cookie-session';
import express from 'express';
import { Passport } from 'passport';
import { Strategy } from 'passport-local';
import { shareUser } from 'piko-express/user';
import { mount } from '../support/http';
import { cookieOf, gate, hostSession, later, REMEMBER, userSite, who } from './site';

afterEach(() => jest.restoreAllMocks());

function withPassport(accounts) {
  const passport = new Passport();
  passport.use(new Strategy((name, _password, done) => done(null, accounts.get(Number(name)))));
  passport.serializeUser((account, done) => done(null, account.id));
  passport.deserializeUser((id, done) => done(null, accounts.get(id)));
  const routes = express
    .Router()
    .post('/old/login', passport.authenticate('local', { successReturnToOrRedirect: '/', keepSessionInfo: true }))
    .post('/old/logout', (req, res, next) => req.logout((error) => (error ? next(error) : res.json({}))))
    .get('/old/me', (req, res) => res.json({ id: req.isAuthenticated() ? req.user.id : null }));
  return { before: [hostSession(), passport.session()], routes };
}

const byHand = (session, signOut) => () => ({
  before: [session()],
  routes: express
    .Router()
    .post('/old/login', (req, res) => res.json((req.session.userId = req.query.username)))
    .post('/old/logout', (req, res) => signOut(req, () => res.json({})))
    .get('/old/me', (req, res) => res.json({ id: Number(req.session.userId) || null })),
});
const removeId = (req, done) => (delete req.session.userId, done());
const inCookie = () => cookieSession({ secret: 'secret' });
const OLD_LOGIN = '/old/login?username=2&password=x';

describe.each([
  ['passport', 'passport.user', withPassport],
  ['a userId that the host deletes', 'userId', byHand(hostSession, removeId)],
  ['a session that the host destroys', 'userId', byHand(hostSession, (req, done) => req.session.destroy(done))],
  ['cookie-session', 'userId', byHand(inCookie, (req, done) => ((req.session = null), done()))],
])('with %s', (_name, idParam, host) => {
  async function start(shared, options) {
    const layer = userSite({ idParam, ...REMEMBER, ...options });
    const { before, routes } = host(layer.accounts);
    routes.get('/old/user', (req, res) => res.json({ id: req.user?.id ?? null }));
    routes.post('/old/cart', (req, res) => res.json((req.session.cart = 'tea')));
    const client = await mount(...before, ...(shared ? [shareUser(layer)] : []), layer, routes);
    const browser = client.browser();
    const both = async () => [(await browser.get('/old/me')).body.id, await who(browser)];
    return { layer, client, browser, both };
  }

  describe.each([false, true])('and shareUser: %s', (shared) => {
    test.each([
      [OLD_LOGIN, '/old/logout'],
      [OLD_LOGIN, '/site/auth/logout'],
      ['/site/auth/login?id=2', '/old/logout'],
      ['/site/auth/login?id=2', '/site/auth/logout?keep=1'],
    ])('%s and %s hold on both sides', async (login, logout) => {
      const { browser, both } = await start(shared);
      await browser.post(login);
      expect(await both()).toEqual([2, 2]);
      await browser.post(logout).expect(200);
      expect(await both()).toEqual([null, null]);
    });
  });

  test("the host's cart survives a login", async () => {
    const { browser } = await start(false);
    await browser.post('/old/cart');
    await browser.post('/site/auth/login?id=1').expect(200);
    await browser.get('/site/auth/cart').expect({ cart: 'tea' });
  });

  test('shareUser gives old routes a remembered user, and takes a revoked one away', async () => {
    const { client, browser, layer, both } = await start(true);
    const cookie = cookieOf(await browser.post('/site/auth/login?id=1&duration=60'), '_identity');
    const returning = client.browser();
    await returning.get('/old/user').set('Cookie', cookie).expect({ id: 1 });
    await returning.get('/old/me').expect({ id: 1 });
    layer.accounts.keys.set(1, 'new');
    expect(await both()).toEqual([null, null]);
  });

  test("behind shareUser, the host's logout ends remember-me", async () => {
    const { browser, both } = await start(true);
    await browser.post('/site/auth/login?id=1&duration=60');
    await browser.post('/old/logout').expect(200);
    expect(await both()).toEqual([null, null]);
  });

  test("behind shareUser, another user's login on an old route ends remember-me", async () => {
    const { browser } = await start(true);
    await browser.post('/site/auth/login?id=1&duration=60');
    expect(cookieOf(await browser.post(OLD_LOGIN), '_identity')).toBe('_identity=');
  });

  test.each([
    ['at work', 0, 2],
    ['already idle for too long', 700, null],
  ])('without shareUser, it ends when the layer finds that other user %s', async (_how, idle, id) => {
    const { client, browser } = await start(false, { authTimeout: 600 });
    const ann = cookieOf(await client.post('/site/auth/login?id=1&duration=3600'), '_identity');
    await browser.post(OLD_LOGIN);
    await who(browser);
    later(idle);
    const response = await browser.get('/site/auth/me').set('Cookie', ann).expect({ id });
    expect(cookieOf(response, '_identity')).toBe('_identity=');
  });

  test("the same user's login on an old route keeps remember-me", async () => {
    const { browser } = await start(true);
    await browser.post('/site/auth/login?id=2&duration=60');
    expect(cookieOf(await browser.post(OLD_LOGIN), '_identity')).toBeUndefined();
  });

  test.each([
    [true, 1],
    [false, null],
  ])('old routes move the idle clock only behind shareUser: %s', async (shared, id) => {
    const { browser } = await start(shared, { authTimeout: 600 });
    await browser.post('/site/auth/login?id=1');
    later(400);
    await browser.get('/old/me').expect({ id: 1 });
    later(400);
    expect(await who(browser)).toBe(id);
  });

  test('shareUser adds no lookup, and gives a guest no cookie', async () => {
    const { browser, layer } = await start(true);
    expect((await browser.get('/old/user').expect({ id: null })).headers['set-cookie']).toBeUndefined();
    await browser.post('/site/auth/login?id=1');
    await who(browser);
    expect(layer.accounts.lookups).toEqual([1]);
  });
});

test("passport's login page makes the return trip", async () => {
  const layer = userSite({ idParam: 'passport.user', loginUrl: '/old/login' });
  const { before, routes } = withPassport(layer.accounts);
  const browser = (await mount(...before, layer, routes)).browser();
  await browser.get('/site/auth/private?a=1').expect('Location', '/old/login');
  expect((await browser.post(OLD_LOGIN)).headers.location).toBe('/site/auth/private?a=1');
});

test.each([false, true])('a deleted userId ends remember-me at the next request (shareUser: %s)', async (shared) => {
  const layer = userSite({ idParam: 'userId', ...REMEMBER });
  const { before, routes } = byHand(hostSession, removeId)();
  const browser = (await mount(...before, routes, ...(shared ? [shareUser(layer)] : []), layer)).browser();
  await browser.post('/site/auth/login?id=1&duration=60');
  await browser.post('/old/logout');
  expect([await who(browser), await who(browser)]).toEqual([null, null]);
});

test("shareUser brings the layer's own session, and keeps a running old route from undoing a logout", async () => {
  const { wait, reached, open } = gate();
  const layer = userSite({ session: {} });
  const slow = (req, res) => wait().then(() => res.json((req.session.visitor = req.user.id)));
  const client = await mount(shareUser(layer), layer, slow);
  const cookie = cookieOf(await client.post('/site/auth/login?id=1'), 'piko.sid');
  const running = client
    .get('/old')
    .set('Cookie', cookie)
    .then((response) => response.body);
  await reached;
  await client.post('/site/auth/logout').set('Cookie', cookie);
  open();
  expect([await running, await who(client, cookie)]).toEqual([1, null]);
});

test('shareUser takes only what pikoRouter has returned', () => {
  expect(() => shareUser(express.Router())).toThrow(/E_INVALID_OPTION.*pikoRouter/);
});

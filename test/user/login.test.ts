import { inject } from 'piko-express';
import { AfterLoginEvent, AfterLogoutEvent, BeforeLoginEvent, BeforeLogoutEvent, User } from 'piko-express/user';
import { mount } from '../support/http';
import { accounts, controlledStore, cookieOf, hostSession, later, REMEMBER, userSite, who } from './site';

afterEach(() => jest.restoreAllMocks());

describe.each([
  ["the host's session", 'connect.sid', (store) => [[hostSession(store)], {}]],
  ["the layer's own session", 'piko.sid', (store) => [[], { session: { store } }]],
])('with %s', (_name, sid, arrange) => {
  async function start(options, config) {
    const store = controlledStore();
    const [before, session] = arrange(store);
    const layer = userSite({ ...session, ...options }, config);
    const client = await mount(...before, layer);
    return { store, layer, client, browser: client.browser(), user: (await layer.ready).getComponent(User) };
  }

  test('a login lasts until the logout, and the identity is looked up once a request', async () => {
    const about = (user) => [user.isGuest(), user.getId(), user.getIdentity()?.authKey ?? user.getIdentity()];
    const { browser, layer } = await start({}, { actions: { about } });
    await browser.get('/site/auth/about').expect([true, null, null]);
    await browser.post('/site/auth/login?id=1').expect({ done: true, id: 1 });
    await browser.get('/site/auth/about').expect([false, 1, 'key-1']);
    expect(layer.accounts.lookups).toEqual([1]);
    await browser.post('/site/auth/logout').expect({ done: true, id: null });
    expect(await who(browser)).toBeNull();
  });

  test('login and logout each give a new session id, and the old one is a guest', async () => {
    const { browser, client } = await start();
    const guest = cookieOf(await browser.post('/site/auth/cart?add=tea'), sid);
    const member = cookieOf(await browser.post('/site/auth/login?id=1'), sid);
    expect([await who(client, guest), await who(client, member)]).toEqual([null, 1]);
    const after = cookieOf(await browser.post('/site/auth/logout?keep=1'), sid);
    expect(new Set([guest, member, after]).size).toBe(3);
    expect(await who(client, member)).toBeNull();
  });

  test.each([
    ['survives a login', ['login?id=1'], 'tea'],
    ['survives a second login of the same user', ['login?id=1', 'login?id=1'], 'tea'],
    ['survives logout(false)', ['login?id=1', 'logout?keep=1'], 'tea'],
    ['ends with logout()', ['login?id=1', 'logout'], undefined],
    ["ends with a guest's logout()", ['logout'], undefined],
    ['does not pass to another user', ['login?id=1', 'login?id=2'], undefined],
  ])('session data %s', async (_what, steps, cart) => {
    const { browser } = await start();
    for (const step of ['cart?add=tea', ...steps]) await browser.post(`/site/auth/${step}`).expect(200);
    expect((await browser.get('/site/auth/cart')).body.cart).toBe(cart);
  });

  test.each([
    [1, 'tea'],
    [2, undefined],
  ])('after the login of user 1 has lapsed, user %i finds the cart %s', async (id, cart) => {
    const { browser } = await start({ authTimeout: 600 });
    await browser.post('/site/auth/login?id=1');
    await browser.post('/site/auth/cart?add=tea');
    later(601);
    expect(await who(browser)).toBeNull();
    await browser.post(`/site/auth/login?id=${id}`);
    expect((await browser.get('/site/auth/cart')).body.cart).toBe(cart);
  });

  test('authTimeout counts idle time, not the time since the login', async () => {
    const { browser } = await start({ authTimeout: 600 });
    await browser.post('/site/auth/login?id=1');
    for (const expected of [1, 1, 1, null]) {
      later(expected ? 500 : 601);
      expect(await who(browser)).toBe(expected);
    }
  });

  test('a request that changes nothing writes nothing', async () => {
    const { browser, store } = await start({ authTimeout: 600 });
    await browser.post('/site/auth/login?id=1');
    store.calls.length = 0;
    later(30);
    expect(await who(browser)).toBe(1);
    expect(store.calls).toEqual(['get']);
  });

  test('a deleted account is a guest, also once its id is in use again', async () => {
    const { browser, layer } = await start();
    await browser.post('/site/auth/login?id=1');
    layer.accounts.keys.delete(1);
    expect(await who(browser)).toBeNull();
    layer.accounts.keys.set(1, 'key-1');
    expect(await who(browser)).toBeNull();
  });

  test.each(['/site/auth/me', '/site/auth/private', '/site/auth/logout', '/api/auth/me', '/old'])(
    'a guest at %s gets no cookie, no stored session and no lookup',
    async (path) => {
      const { client, layer, store } = await start(REMEMBER);
      const { headers } = await client.post(path);
      expect([headers['set-cookie'], layer.accounts.lookups, store.calls]).toEqual([undefined, [], []]);
    },
  );

  test('what an action stores after a logout is there on the next page', async () => {
    const bye = (user, _params, controller) => user.logout().then(() => controller.cartAction({ add: 'farewell' }));
    const { browser } = await start({}, { actions: { bye } });
    await browser.post('/site/auth/login?id=1');
    await browser.post('/site/auth/bye');
    await browser.get('/site/auth/cart').expect({ cart: 'farewell' });
    expect(await who(browser)).toBeNull();
  });

  test('a request that the layer does not own gets no cookie and causes no lookup', async () => {
    const { client, layer } = await start(REMEMBER);
    const login = await client.post('/site/auth/login?id=1&duration=60');
    for (const cookie of [cookieOf(login, sid), cookieOf(login, '_identity'), '_identity=broken']) {
      const { headers } = await client.get('/old').set('Cookie', cookie).expect(404, 'host 404');
      expect([headers['set-cookie'], layer.accounts.lookups]).toEqual([undefined, []]);
    }
  });

  test('the four events fire in order, around the change', async () => {
    const { browser, user } = await start(REMEMBER);
    const heard = [];
    for (const type of [BeforeLoginEvent, AfterLoginEvent, BeforeLogoutEvent, AfterLogoutEvent]) {
      user.on(type, (event) => heard.push([type, event.identity.id, user.getId(), event.duration, event.cookieBased]));
    }
    for (const step of ['login?id=1&duration=60', 'me', 'logout', 'logout']) await browser.post(`/site/auth/${step}`);
    expect(heard).toEqual([
      [BeforeLoginEvent, 1, null, 60, false],
      [AfterLoginEvent, 1, 1, 60, false],
      [BeforeLogoutEvent, 1, 1, undefined, undefined],
      [AfterLogoutEvent, 1, null, undefined, undefined],
    ]);
  });

  test.each([
    ['login?id=2', BeforeLoginEvent, AfterLoginEvent],
    ['logout', BeforeLogoutEvent, AfterLogoutEvent],
  ])('an async listener can veto %s', async (step, before, after) => {
    const { browser, user } = await start();
    await browser.post('/site/auth/login?id=1');
    const heard = jest.fn();
    user.on(after, heard).on(before, async (event) => {
      await new Promise(setImmediate);
      event.isValid = false;
    });
    await browser.post(`/site/auth/${step}`).expect({ done: false, id: 1 });
    expect(await who(browser)).toBe(1);
    expect(heard).not.toHaveBeenCalled();
  });

  test('a module with enableSession = false neither reads nor writes a login', async () => {
    const { browser, layer } = await start(REMEMBER);
    await browser.post('/site/auth/login?id=1&duration=60');
    for (const [step, id] of [
      ['me', null],
      ['login?id=2&duration=60', 2],
      ['logout', null],
    ]) {
      const { body, headers } = await browser.post(`/api/auth/${step}`);
      expect([body.id, headers['set-cookie'], layer.accounts.lookups]).toEqual([id, undefined, []]);
    }
    expect(await who(browser)).toBe(1);
  });

  test('setIdentity and loginByAccessToken hold for one request', async () => {
    const actions = {
      become: (user) => (user.setIdentity(accounts().get(5)), [user.getId()]),
      token: async (user, { token }) => [(await user.loginByAccessToken(token, 'Bearer'))?.id, user.getId()],
    };
    const { browser } = await start({}, { actions });
    await browser.get('/site/auth/become').expect(200, [5]);
    await browser.get('/site/auth/token?token=token for Bearer').expect(200, [7, 7]);
    for (const query of ['', 'token=', 'token=wrong'])
      await browser.get(`/site/auth/token?${query}`).expect(200, [null, null]);
    expect(await who(browser)).toBeNull();
  });

  test.each([' ', 'token ', '\u200B'])(
    'loginByAccessToken does not look up %j, which MariaDB would trim',
    async (text) => {
      const findIdentityByAccessToken = jest.fn(() => accounts().get(7));
      const token = async (user, params) => [await user.loginByAccessToken(params.token)];
      const { browser } = await start(
        { identityClass: { ...accounts(), findIdentityByAccessToken } },
        { actions: { token } },
      );
      await browser.get('/site/auth/token').query({ token: text }).expect(200, [null]);
      expect(findIdentityByAccessToken).not.toHaveBeenCalled();
    },
  );

  test('piped middleware must await load(), which does not sign in a module with no session', async () => {
    const seen = [];
    async function process(request, handler) {
      const user = inject(User);
      expect(() => user.isGuest()).toThrow(/E_USER_NOT_LOADED.*load\(\)/);
      seen.push((await user.load())?.id);
      return handler.handle(request);
    }
    const { browser } = await start({}, { middleware: [{ process }] });
    await browser.post('/site/auth/login?id=1').expect(200);
    await browser.get('/api/auth/me').expect({ id: null });
    expect(seen).toEqual([undefined, 1]);
  });
});

test('every method of an identity may be async', async () => {
  const get = (id) => ({
    getId: async () => `u${id}`,
    getAuthKey: async () => 'k',
    validateAuthKey: async () => valid,
  });
  let valid = true;
  const identityClass = { get, findIdentity: async (id) => get(id.slice(1)) };
  const client = await mount(userSite({ identityClass, session: {}, ...REMEMBER }));
  const login = await client.post('/site/auth/login?id=1&duration=60');
  const ask = () => Promise.all(['piko.sid', '_identity'].map((name) => who(client, cookieOf(login, name))));
  expect(await ask()).toEqual(['u1', 'u1']);
  valid = false;
  expect(await ask()).toEqual([null, null]);
});

test('an identity needs no more than getId()', async () => {
  const get = (id) => ({ getId: () => id });
  const browser = (await mount(userSite({ identityClass: { get, findIdentity: get }, session: {} }))).browser();
  await browser.post('/site/auth/login?id=0');
  expect(await who(browser)).toBe(0);
});

test('a failed lookup is an error, and does not end the login', async () => {
  const layer = userSite({ session: {} });
  const browser = (await mount(layer)).browser();
  await browser.post('/site/auth/login?id=1');
  jest.spyOn(layer.accounts, 'findIdentity').mockRejectedValueOnce(new Error('no database'));
  await browser.get('/site/auth/me').expect(500, { hostError: 'no database' });
  expect(await who(browser)).toBe(1);
});

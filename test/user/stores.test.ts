import { setTimeout as sleep } from 'node:timers/promises';
import { inject } from 'piko-express';
import { shareUser, User } from 'piko-express/user';
import { folderWith } from '../support/files';
import { mount } from '../support/http';
import { controlledStore, cookieOf, gate, hostSession, userSite, who } from './site';

const fail = () => Promise.reject(new Error('store failed'));
const basePath = folderWith({ 'modules/site/views/auth/page.ejs': '<%= user.getId() %>' });

describe.each([
  ["the host's session", 'connect.sid', 'E_NO_SESSION', (store) => [[hostSession(store)], {}]],
  ["the layer's own session", 'piko.sid', 'E_SESSION_STORE', (store) => [[], { session: { store } }]],
])('with %s', (_name, sid, disconnected, arrange) => {
  async function start(options, config) {
    const store = controlledStore();
    const [before, session] = arrange(store);
    const layer = userSite({ ...session, ...options }, config);
    const client = await mount(...before, layer);
    return { store, client, browser: client.browser(), before, layer };
  }

  test('when writes take 300 ms, the redirect after login is already signed in', async () => {
    const { store, client } = await start();
    store.before.set = () => sleep(300);
    // fetch resolves on the headers, as a browser acts on them.
    const { headers } = await fetch(`${client.url}/site/auth/enter?id=1`, { method: 'POST', redirect: 'manual' });
    expect(await who(client, headers.get('set-cookie').split(';')[0])).toBe(1);
  });

  test('a login is written once, so that no late copy can replace what the next page stores', async () => {
    const { store, browser } = await start();
    await browser.post('/site/auth/login?id=1');
    expect(store.calls.filter((call) => call === 'set')).toHaveLength(1);
  });

  test("an action's changes are stored before its headers leave", async () => {
    const { store, client } = await start();
    store.before.set = () => sleep(300);
    const { headers } = await fetch(`${client.url}/site/auth/cart?add=tea`);
    const { body } = await client.get('/site/auth/cart').set('Cookie', headers.get('set-cookie').split(';')[0]);
    expect(body).toEqual({ cart: 'tea' });
  });

  test.each([
    ['set', 'login?id=2'],
    ['destroy', 'login?id=2'],
    ['destroy', 'logout'],
    ['set', 'logout?keep=1'],
    ['set', 'cart?add=milk'],
    ['get', 'me'],
  ])('a failed %s makes %s an error, and the session stays as it was', async (call, step) => {
    const { store, browser } = await start();
    await browser.post('/site/auth/login?id=1');
    await browser.post('/site/auth/cart?add=tea');
    store.before[call] = fail;
    await browser.post(`/site/auth/${step}`).expect(500, { hostError: 'store failed' });
    store.before = {};
    expect(await who(browser)).toBe(1);
    await browser.get('/site/auth/cart').expect({ cart: 'tea' });
  });

  test('a first login that is not stored sets no cookie', async () => {
    const { store, client } = await start({ storeTimeout: 0.05 });
    store.before.set = () => new Promise(() => undefined);
    const { body, headers } = await client.post('/site/auth/login?id=1').expect(500);
    expect([body.code, headers['set-cookie']]).toEqual(['E_SESSION_STORE', undefined]);
  });

  test('a store that has disconnected is an error, never a guest, behind shareUser too', async () => {
    const { store, browser, before, layer } = await start();
    const old = await mount(...before, shareUser(layer));
    await browser.post('/site/auth/login?id=1');
    store.emit('disconnect');
    for (const request of [browser.get('/site/auth/me'), browser.get('/site/auth/private'), old.get('/old')]) {
      expect((await request.expect(500)).body.code).toBe(disconnected);
    }
    store.emit('connect');
    expect(await who(browser)).toBe(1);
  });

  test.each([
    ['returns', () => ({}), 200],
    ['throws', fail, 500],
    ['answers by itself', (request) => void request.res.json({}), 200],
    ['saves by itself', (request) => new Promise((done) => request.req.session.save(() => done({}))), 200],
    ['ends, having reloaded its session,', () => ({ reloaded: true }), 200],
  ])('an action that runs past a logout and then %s does not bring the login back', async (how, end, status) => {
    const reloads = how.includes('reloaded');
    const { wait, reached, open } = gate();
    async function slow(_user, _params, { request }) {
      if (reloads) await new Promise((done) => request.req.session.reload(done));
      await wait();
      request.req.session.cart = 'late';
      return end(request);
    }
    const { client, browser } = await start({}, { actions: { slow } });
    const cookie = cookieOf(await browser.post('/site/auth/login?id=1'), sid);
    const running = browser.post('/site/auth/slow').then((response) => response.status);
    await reached;
    await browser.post('/site/auth/logout').expect(200);
    open();
    expect([await running, await who(browser), await who(client, cookie)]).toEqual([status, null, null]);
  });

  test('200 users each see themselves when the store answers them all from one timer', async () => {
    class Greeter {
      user = inject(User);
      greet = async () => (await sleep(1), this.user.getId());
    }
    const page = async (user, _params, controller) => [
      user.getId(),
      await inject(Greeter).greet(),
      Number(await controller.render('page', { user })),
      user.can(`be ${user.getId()}`),
    ];
    const { store, client } = await start(
      { storeTimeout: 50, checkAccess: (id, permission) => permission === `be ${id}` },
      { basePath, actions: { page }, components: { greeter: Greeter } },
    );
    const waiting = [];
    let arrived = 0;
    const timer = setInterval(
      () =>
        arrived >= 200 &&
        waiting
          .splice(0)
          .reverse()
          .forEach((call) => call()),
      5,
    );
    for (const name of ['get', 'set', 'destroy']) {
      const call = store[name];
      store[name] = (...args) => {
        const callback = args.pop();
        call(...args, (...result) => (arrived++, waiting.push(() => callback(...result))));
      };
    }
    try {
      const ids = Array.from({ length: 200 }, (_, index) => index + 1);
      const logins = await Promise.all(ids.map((id) => client.post(`/site/auth/login?id=${id}`)));
      expect(logins.map(({ body }) => body.id)).toEqual(ids);
      arrived = 0;
      const pages = await Promise.all(
        logins.map((it) => client.get('/site/auth/page').set('Cookie', cookieOf(it, sid))),
      );
      expect(pages.map(({ body }) => body)).toEqual(ids.map((id) => [id, id, id, true]));
    } finally {
      clearInterval(timer);
    }
  });
});

test('a read that is never answered is an error after storeTimeout', async () => {
  const store = controlledStore();
  const browser = (await mount(userSite({ session: { store }, storeTimeout: 0.5 }))).browser();
  await browser.post('/site/auth/login?id=1').expect(200);
  store.before.get = () => new Promise(() => undefined);
  expect((await browser.get('/site/auth/me').expect(500)).body.code).toBe('E_SESSION_STORE');
});

test.each([
  ['touch', 'me'],
  ['destroy', 'unset'],
])('a %s at the end of a response that is never answered is reported, and the response ends', async (call, step) => {
  const store = controlledStore();
  let onError;
  const reported = new Promise((resolve) => (onError = resolve));
  const unset = (user, _params, { request }) => ((request.req.session = null), { id: user.getId() });
  const options = { session: { store, unset: 'destroy' }, storeTimeout: 0.5 };
  const browser = (await mount(userSite(options, { onError, actions: { unset } }))).browser();
  await browser.post('/site/auth/login?id=1').expect(200);
  store[call] = () => undefined;
  await browser.get(`/site/auth/${step}`).expect(200, { id: 1 });
  expect((await reported).code).toBe('E_SESSION_STORE');
});

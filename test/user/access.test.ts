import express from 'express';
import { AccessControl, CsrfFilter } from 'piko-express/user';
import { mount, serve } from '../support/http';
import { cookieOf, userSite } from './site';

async function start(options, config) {
  return (await mount(userSite({ session: {}, ...options }, config))).browser();
}

describe('can', () => {
  test('asks once a request, and again with params or after a change of identity', async () => {
    const checkAccess = jest.fn((id) => id === 1);
    async function ask(user) {
      const answers = [user.can('edit'), user.can('edit')];
      await user.login(user.identityClass.get(1));
      answers.push(user.can('edit'), await user.canAsync('edit'), user.can('edit', { post: 1 }));
      await user.logout();
      return [...answers, user.can('edit')];
    }
    const browser = await start({ checkAccess }, { actions: { ask, once: (user) => [user.can('edit')] } });
    await browser.get('/site/auth/ask').expect([false, false, true, true, true, false]);
    await browser.get('/site/auth/once').expect([false]);
    const guest = [null, 'edit', undefined];
    expect(checkAccess.mock.calls).toEqual([guest, [1, 'edit', undefined], [1, 'edit', { post: 1 }], guest, guest]);
  });

  const actions = { sync: (user) => [user.can('edit')], async: async (user) => [await user.canAsync('edit')] };

  test('refuses everything without checkAccess', async () => {
    const browser = await start({}, { actions });
    await browser.post('/site/auth/login?id=1');
    expect((await browser.get('/site/auth/sync')).body).toEqual([false]);
  });

  test('throws and names canAsync when checkAccess is async', async () => {
    const browser = await start({ checkAccess: async () => true }, { actions });
    expect((await browser.get('/site/auth/sync').expect(500)).body.hostError).toMatch(/canAsync/);
    await browser.get('/site/auth/async').expect([true]);
  });

  test('gives the answer that canAsync has had, until the identity changes', async () => {
    async function ask(user) {
      const answers = [await user.canAsync('edit'), user.can('edit')];
      await user.login(user.identityClass.get(1));
      expect(() => user.can('edit')).toThrow('E_ASYNC_GUARD');
      return [...answers, await user.canAsync('edit'), user.can('edit')];
    }
    const browser = await start({ checkAccess: async (id) => id === 1 }, { actions: { ask } });
    await browser.get('/site/auth/ask').expect([false, false, true, true]);
  });
});

describe('AccessControl', () => {
  test('sends a guest to loginUrl with a session, and back once, under a mount path', async () => {
    const browser = (await mount('/t/:tenant', userSite({ session: {}, loginUrl: 'site/auth/login' }))).browser();
    const sent = await browser.get('/t/acme/site/auth/private?q=a%20b').expect(302);
    expect([sent.headers.location, cookieOf(sent, 'piko.sid')]).toEqual([
      '/t/acme/site/auth/login',
      expect.any(String),
    ]);
    await browser.post('/t/acme/site/auth/enter?id=1').expect('Location', '/t/acme/site/auth/private?q=a%20b');
    await browser.get('/t/acme/site/auth/private').expect({ id: 1 });
    await browser.post('/t/acme/site/auth/enter?id=1').expect('Location', '/site/auth/me');
  });

  test.each([
    ['post', {}],
    ['get', { 'X-Requested-With': 'XMLHttpRequest' }],
    ['get', { 'Sec-Fetch-Dest': 'image' }],
  ])('notes no way back, and starts no session, for a %s with %j', async (method, headers) => {
    const browser = await start({ loginUrl: '/login' });
    const response = await browser[method]('/site/auth/private').set(headers).expect('Location', '/login');
    expect(response.headers['set-cookie']).toBeUndefined();
  });

  test.each(['//other.test', '/\\other.test', '/\t/other.test', 'https://other.test', 'javascript:1', '', ['/a']])(
    'never returns to %j, even if the host has stored it',
    async (url) => {
      function back(user, _params, { request }) {
        user.setReturnUrl(url);
        const set = user.getReturnUrl();
        request.req.session.returnTo = url;
        return [set, user.getReturnUrl('/home')];
      }
      expect((await (await start({}, { actions: { back } })).get('/site/auth/back')).body).toEqual(['/', '/home']);
    },
  );

  test.each([
    ['there is no loginUrl', undefined, '/site/auth/private'],
    ['the login page is itself guarded', 'site/auth/private', '/site/auth/private'],
    ['the module has no session', '/login', '/api/auth/private'],
  ])('gives a guest 403 when %s', async (_name, loginUrl, path) => {
    expect((await (await start({ loginUrl })).get(path)).status).toBe(403);
  });

  test.each([
    [1, 200],
    [2, 403],
  ])('with a permission, gives user %i a %i', async (id, status) => {
    const filters = { access: new AccessControl({ permission: 'admin', except: ['login'] }) };
    const checkAccess = async (id, permission) => id === 1 && permission === 'admin';
    const browser = await start({ checkAccess, loginUrl: '/login' }, { filters });
    await browser.post(`/site/auth/login?id=${id}`).expect(200);
    expect((await browser.get('/site/auth/me')).status).toBe(status);
  });
});

describe('CsrfFilter', () => {
  const filters = { csrf: new CsrfFilter({ trustedOrigins: ['https://Admin.test/'], except: ['logout'] }) };
  const layer = () => userSite({ session: {} }, { filters });

  test.each([
    ['post', {}, 200],
    ['post', { 'Sec-Fetch-Site': 'same-origin' }, 200],
    ['post', { 'Sec-Fetch-Site': 'none' }, 200],
    ['post', { 'Sec-Fetch-Site': 'same-site' }, 403],
    ['delete', { 'Sec-Fetch-Site': 'cross-site' }, 403],
    ['get', { 'Sec-Fetch-Site': 'cross-site' }, 200],
    ['post', { 'Sec-Fetch-Site': 'cross-site', Origin: 'https://admin.test' }, 200],
    ['post', { 'Sec-Fetch-Site': 'cross-site', Origin: 'http://admin.test' }, 403],
    ['post', { Origin: 'https://shop.test' }, 200],
    ['put', { Origin: 'https://shop.test:8443' }, 403],
    ['patch', { Origin: 'https://shop.test.other.test' }, 403],
    ['post', { Origin: 'null' }, 403],
    ['post', { Origin: 'https://other.test', 'X-Forwarded-Host': 'other.test' }, 403],
  ])('answers a %s with %j by %i', async (method, headers, status) => {
    const client = await mount(layer());
    const response = await client[method]('/site/auth/me').set({ Host: 'shop.test', ...headers });
    expect([response.status, response.body.code]).toEqual([
      status,
      status === 403 ? 'E_CROSS_SITE_REQUEST' : undefined,
    ]);
  });

  test('leaves out the actions in except', async () => {
    const response = await (await mount(layer())).post('/site/auth/logout').set('Sec-Fetch-Site', 'cross-site');
    expect(response.status).toBe(200);
  });

  test('believes a trusted proxy about the host', async () => {
    const client = await serve(express().set('trust proxy', 'loopback').use(layer()));
    const headers = { Origin: 'https://shop.test', 'X-Forwarded-Host': 'shop.test' };
    expect((await client.post('/site/auth/me').set(headers)).status).toBe(200);
  });
});

import { randomBytes, randomUUID } from 'node:crypto';
import { get } from 'node:http';
import { hashSync } from 'bcryptjs';
import express from 'express';
import { rateLimit } from 'express-rate-limit';
import session from 'express-session';
import { Controller, ExpressController } from 'piko-express';
import { compareRoutes } from 'piko-express/testing';
import { User } from 'piko-express/user';
import { compare } from '../../../src/tools/compare/compare';
import { serve } from '../../support/http';
import { site } from '../../support/site';
import { moved, ok, reasonsIn, signIn, withSessions } from './one-route';

const has = expect.stringContaining;
const POST = { requests: ['POST /notes/1'], writes: true };
const guard = (isAllowed) => (req, res) => (isAllowed(req.session.user) ? res.send('a') : res.sendStatus(403));

it('a salted hash cannot be compared, so its route is unproven until it is ignored', async () => {
  const hashes = [];
  const signUp = (password) => ok(() => hashes.push({ hash: hashSync(password, 4) }));
  const app = moved(signUp('right'), signUp('wrong'));
  const options = { ...POST, state: () => ({ hashes }), reset: () => hashes.splice(0) };
  expect(await compareRoutes(app, options)).toMatchObject({
    proven: false,
    unproven: [{ reason: has('state.hashes.0.hash cannot be compared') }],
  });
  expect((await compareRoutes(app, { ...options, ignore: ['state.hashes.*.hash'] })).proven).toBe(true);
});

describe('users', () => {
  const users = { admin: signIn('admin'), member: signIn('member') };
  const adminOnly = guard((user) => user === 'admin');

  it('each send every request, and so does a guest', async () => {
    const app = moved(
      adminOnly,
      guard(() => true),
      withSessions(),
    );
    const difference = { method: 'GET', url: '/notes/1', where: 'status', before: 403, after: 200 };
    expect((await compareRoutes(app, { users })).differences).toStrictEqual([
      { ...difference, guest: false, user: 'member' },
      { ...difference, guest: true },
    ]);
    expect((await compareRoutes(moved(adminOnly, adminOnly, withSessions()), { users })).proven).toBe(true);
  });

  it("replace a recorded request's login, whatever their header is called", async () => {
    const seen = new Set();
    const app = moved(ok((req) => seen.add(`${req.get('X-Role')} ${req.get('Cookie')}`)));
    const requests = [{ url: '/notes/1', headers: { Cookie: 'id=7' } }];
    await compareRoutes(app, { requests, users: { admin: { 'X-Role': 'admin' } } });
    expect([...seen]).toEqual(['undefined id=7', 'admin undefined', 'undefined undefined']);
  });

  it('sign in once for reads, and again after a write, which may revoke a token', async () => {
    const tokens = new Set();
    const ada = jest.fn(() => {
      const token = randomUUID();
      return (tokens.add(token), { Authorization: token });
    });
    await compareRoutes(moved(ok()), { requests: ['/notes/1', '/notes/2'], users: { ada } });
    expect(ada.mock.calls).toEqual([[expect.stringMatching(/^http:\/\/127\.0\.0\.1:\d+$/)]]);
    const logOut = (req, res) => res.sendStatus(tokens.delete(req.get('Authorization')) ? 200 : 401);
    expect((await compareRoutes(moved(logOut), { ...POST, users: { ada } })).proven).toBe(true);
  });
});

describe('the session', () => {
  const users = { ada: signIn('ada') };
  const logOut = (req, res) => req.session.destroy(() => res.end());
  const against = (old, now, options = {}) =>
    compareRoutes(moved(old, now, withSessions()), { ...POST, users, ...options });

  it('shows a logout that does not log out', async () => {
    expect((await against(logOut, logOut)).proven).toBe(true);
    expect((await against(logOut, (_req, res) => res.end())).differences).toMatchObject([
      { user: 'ada', where: 'session.user', before: undefined, after: 'ada' },
    ]);
  });

  it("shows another value, in a guest's new session too, unless it is noise or ignored", async () => {
    const put = (count) => ok((req) => (req.session.cart = { id: randomUUID(), count }));
    const difference = { where: 'session.cart.count', before: 1, after: 2 };
    expect((await against(put(1), put(2))).differences).toMatchObject([difference, { ...difference, guest: true }]);
    expect((await against(put(1), put(2), { ignore: ['session.cart.count'] })).proven).toBe(true);
  });

  it("has no difference in the layer's own record, nor in the cookie that it renews", async () => {
    class Account {
      static findIdentity = () => new Account();
      getId = () => 'ada';
    }
    let record;
    class NoteController extends Controller {
      viewAction() {
        record ??= this.request.req.session._piko;
        return 'a';
      }
    }
    const components = { user: { class: User, identityClass: Account, idParam: 'user' } };
    const action = site({ note: NoteController }, { components }).action('site/note/view', { old: ok() });
    const app = withSessions({ cookie: { maxAge: 60_000 } }).get('/notes/:id', action);
    expect(await compareRoutes(app, { users })).toMatchObject({ proven: true, differences: [] });
    expect(record).toMatchObject({ id: 'ada' });
  });

  it('is compared once a slow store has saved it', async () => {
    const store = new session.MemoryStore();
    const set = store.set.bind(store);
    store.set = (...args) => void setTimeout(() => set(...args), 30);
    const put = (value) => (req, res) => ((req.session.theme = value), res.send(''));
    const { differences } = await compareRoutes(moved(put('dark'), put('light'), withSessions({ store })), POST);
    expect(differences).toMatchObject([{ where: 'session.theme', before: 'dark', after: 'light' }]);
  });
});

describe('state', () => {
  it('compares what each send has added, so it needs no reset', async () => {
    const outbox = [];
    const mail = (to) => ok(() => outbox.push({ id: randomUUID(), to }));
    const against = (now) => compareRoutes(moved(mail('ada'), now), { ...POST, state: async () => ({ outbox }) });
    expect((await against(mail('bob'))).differences).toMatchObject([
      { where: 'state.outbox.0.to', before: 'ada', after: 'bob' },
    ]);
    expect((await against(ok())).differences).toMatchObject([{ before: { to: 'ada' }, after: undefined }]);
    expect((await against(mail('ada'))).proven).toBe(true);
  });

  it('sees into a Map and a Set, and finds a lost write whose value is noise', async () => {
    const accounts = new Map();
    const reset = () => accounts.set('ada', { hash: randomBytes(4).toString('hex'), roles: new Set(['a']) });
    const rehash = ok(() => (accounts.get('ada').hash = randomBytes(4).toString('hex')));
    const promote = ok(() => accounts.get('ada').roles.add('b'));
    const { differences } = await compareRoutes(moved(rehash, promote), { ...POST, reset, state: () => accounts });
    expect(differences.map(({ where }) => where)).toEqual(['state.ada.hash', 'state.ada.roles.1']);
  });

  it.each([
    ['a value that is already written', (data) => (data.title = 'new')],
    ['a toggle', (data) => (data.isOn = !data.isOn)],
    ['a counter', (data) => data.count++],
    ['a deletion', (data) => delete data.title],
    ['an entry that is added once', (data) => (data.tag ??= 'a')],
    ['an entry that is added and removed in turn', (data) => ('tag' in data ? delete data.tag : (data.tag = 'a'))],
  ])('proves nothing of %s without a reset, even if a later request changes nothing', async (_name, write) => {
    let data;
    const reset = () => (data = { title: 'old', isOn: false, count: 0 });
    const handler = (_req, res) => (write(data), res.json(data));
    const options = { requests: ['POST /notes/1', 'POST /notes/2'], writes: true, state: () => data };
    reset();
    const result = await compareRoutes(moved(handler), options);
    expect(result).toMatchObject({ proven: false, differences: [], unproven: [{ reason: has('give a "reset"') }] });
    expect((await compareRoutes(moved(handler), { ...options, reset })).proven).toBe(true);
  });

  it('is needed, or db, to prove a write strictly', async () => {
    expect(reasonsIn(await compare(moved(ok()), { ...POST, strict: true }))).toEqual([has('give "db" or "state"')]);
    expect((await compare(moved(ok()), { ...POST, strict: true, state: () => [] })).proven).toBe(true);
    expect((await compare(moved(ok()), { strict: true })).proven).toBe(true);
  });
});

describe.each([
  ['fetch', async (url) => (await fetch(url)).text()],
  ['http', (url) => new Promise((resolve) => get(url, (response) => response.resume().on('end', resolve)))],
])('a call with %s', (_name, call) => {
  it('is compared, and its route and host are named', async () => {
    const { url } = await serve((_req, res) => res.end());
    const host = new URL(url).host;
    const charge = (path) => ok(() => call(`${url}/${path}?token=${randomUUID()}`));
    expect(await compareRoutes(moved(charge('charge')))).toMatchObject({
      proven: true,
      calls: [{ route: 'ALL /notes/:id', host }],
    });
    expect((await compareRoutes(moved(charge('charge'), ok()))).differences).toMatchObject([
      { where: 'calls.0', before: { method: 'GET', host, path: '/charge?token=***' }, after: undefined },
    ]);
    const changed = moved(
      ok(() => call(`${url}/charge`)),
      ok(() => call(`${url}/refund`)),
    );
    expect((await compareRoutes(changed)).differences).toMatchObject([{ where: 'calls.0.path', after: '/refund' }]);
    expect((await compareRoutes(changed, { ignore: ['calls'] })).proven).toBe(true);
  });

  it('is named even if its route has no old side, and is left out', async () => {
    const { url } = await serve((_req, res) => res.end());
    class NoteController extends Controller {
      async viewAction() {
        await call(url);
        return 'a';
      }
    }
    const app = express().use(site({ note: NoteController }, { routes: { '/notes': 'site/note/view' } }));
    expect(await compare(app, { requests: ['/notes'], onlyMoved: true })).toMatchObject({
      differences: [],
      calls: [{ route: 'GET /notes', host: new URL(url).host }],
    });
  });

  it('proves nothing if only the first send makes it', async () => {
    const { url } = await serve((_req, res) => res.end());
    let cached;
    const result = await compareRoutes(
      moved(
        ok(() => (cached ??= call(url))),
        ok(),
      ),
    );
    expect(reasonsIn(result)).toEqual([has('made 1 calls, then 0')]);
  });
});

describe('a gate', () => {
  class NoteController extends ExpressController {
    viewAction() {
      return this.send('a');
    }
  }
  const piko = site({ note: NoteController });
  const [action, finished] = [piko.action('site/note/view', { old: ok() }), piko.action('site/note/view')];

  it('sends nothing to a skipped route, in any spelling, and lists it', async () => {
    const seen = new Set();
    const app = express().use((req, _res, next) => (seen.add(req.url), next()));
    app.get('/auth/:provider/callback', action).get('/notes', action);
    const requests = ['/auth/a/callback?code=1', 'HEAD /auth/a/callback', '/AUTH/a/callback/', '/notes'];
    expect(await compareRoutes(app, { requests, skip: ['GET /auth/:name/callback'] })).toMatchObject({
      same: true,
      proven: false,
      unproven: [{ method: 'GET', path: '/auth/:provider/callback', reason: 'it is in "skip"' }],
    });
    expect([...seen]).toEqual(['/notes']);
  });

  it('opens beside finished routes, but not if nothing was compared', async () => {
    expect((await compareRoutes(express().get('/a', finished).get('/b', action))).proven).toBe(true);
    expect(await compareRoutes(express().get('/a', finished))).toMatchObject({ proven: false, unproven: [] });
  });

  it.each([3, 4, 5])('stays shut when a limiter of %i hides a forgotten login check', async (limit) => {
    const app = moved(
      guard(Boolean),
      ok(),
      withSessions({}, rateLimit({ limit, skip: (req) => req.path === '/login' })),
    );
    const result = await compareRoutes(app, { users: { ada: signIn('ada') } });
    expect(result).toMatchObject({ proven: false, unproven: [{ reason: has('raise the rate limit') }] });
  });

  it('carries on after a URL that Express cannot decode, and sends it as it is', async () => {
    const seen = new Set();
    const app = express().use((req, _res, next) => (seen.add(req.url), next()));
    app.get('/posts/:slug', action).use(({ status }, _req, res, _next) => res.sendStatus(status));
    const options = { requests: ['/posts/caf%E9', '/posts/tea'], headers: { Cookie: 'a=1' } };
    expect((await compareRoutes(app, options)).proven).toBe(true);
    expect([...seen]).toEqual(options.requests);
  });
});

it.each([
  [{ users: [] }, '"users"'],
  [{ users: { ada: 'sid=1' } }, '"ada"'],
  [{ users: { ada: () => undefined } }, '"ada"'],
  [{ db: 'postgres://app:hush@db/app' }, /"db" must be a Sequelize instance\. [^@]*$/],
  [{ state: {} }, '"state"'],
  [{ state: () => undefined }, 'must return'],
  [{ state: () => globalThis }, 'JSON'],
  [{ skip: 'GET /notes/:id' }, '"skip"'],
  [{ skip: ['/notes/:id'] }, '"skip"'],
])('refuses %j', async (options, message) => {
  await expect(compareRoutes(moved(ok()), options)).rejects.toThrow(message);
});

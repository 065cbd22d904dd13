import { createHmac } from 'node:crypto';
import cookieSession from 'cookie-session';
import express from 'express';
import { Passport } from 'passport';
import { ExtractJwt, Strategy as JwtStrategy } from 'passport-jwt';
import { Strategy as LocalStrategy } from 'passport-local';
import { fromExpress, toExpress } from 'piko-express';
import { HttpBearerAuth, RateLimiter } from 'piko-express/rest';
import { AccessControl, shareUser } from 'piko-express/user';
import { mount } from '../support/http';
import { accounts, controlledStore, cookieOf, hostSession, REMEMBER, userSite, who } from './site';

const [ANN, BO] = [1, 2];
const PLACES = ['before the mount', "in a route's list", 'as a filter'];
const SHARED = { idParam: 'passport.user' };
const BY_ID = { passportId: (user) => user.id };
const AS_BO = `?username=${BO}&password=x`;

function jwtOf(sub) {
  const body = [{ alg: 'HS256' }, { sub }].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'));
  return `Bearer ${body.join('.')}.${createHmac('sha256', 'key').update(body.join('.')).digest('base64url')}`;
}

const passport = new Passport();
const jwtFromRequest = ExtractJwt.fromAuthHeaderAsBearerToken();
passport.use(new LocalStrategy((name, _password, done) => done(null, { id: Number(name) })));
passport.use(new JwtStrategy({ secretOrKey: 'key', jwtFromRequest }, ({ sub }, done) => done(null, { id: sub })));
passport.serializeUser((user, done) => done(null, user.id));
passport.deserializeUser((id, done) => done(null, { id }));
const local = passport.authenticate('local');
const jwt = passport.authenticate('jwt', { session: false });
const logout = (req, _res, next) => req.logout(next);
const hostUser = (req, res) => res.json({ id: req.user?.id ?? null });

/** Serves `/run` with `middleware` in front: on plain Express if there is no `place`, else moved to `handler`. */
async function start(place, middleware, { options = SHARED, handler = 'site/auth/me', ...rest } = {}) {
  const { actions, between = () => [], session = hostSession() } = rest;
  const only = [handler.split('/').at(-1)];
  const layer = userSite(options, {
    actions: { run: (user) => ({ id: user.getId() }), guarded: (user) => ({ id: user.getId() }), ...actions },
    routes: { '/run': place === PLACES[1] ? [middleware, handler] : handler },
    filters: {
      ...(place === PLACES[2] && { moved: fromExpress(middleware, { only }) }),
      guard: new AccessControl({ only: ['guarded'] }),
    },
  });
  const old = express.Router().post('/old/login', local, hostUser).get('/old/me', hostUser);
  if (!place) old.all('/run', middleware, hostUser);
  if (place === PLACES[0]) old.all('/run', middleware);
  const behind = express.Router().all('/run', hostUser);
  const client = await mount(session, passport.session(), ...between(layer), old, layer, behind);
  const browser = client.browser();
  await browser.post(`/old/login?username=${ANN}&password=x`).expect({ id: ANN });
  return { client, browser, layer };
}

const RUN = { handler: 'site/auth/run' };

describe.each(PLACES)('middleware %s', (place) => {
  const regenerate = (keep) => (req, _res, next) => {
    const { passport } = req.session;
    req.session.regenerate((error) => (keep ? (req.session.passport = passport) : delete req.user, next(error)));
  };
  const destroy = (req, _res, next) => (delete req.user, req.session.destroy(next));
  const byHand = (req, _res, next) => ((req.user = { id: (req.session.passport.user = BO) }), next());

  test.each([
    ['passport-local', local, BO],
    ['req.login()', (req, _res, next) => req.login({ id: BO }, { keepSessionInfo: true }, next), BO],
    ['an id written by hand', byHand, BO],
    ['req.logout()', logout, null],
    ['destroy()', destroy, null],
    ['regenerate()', regenerate(false), null],
    ['regenerate() that keeps the login', regenerate(true), ANN],
    ['a logout and then a login', [logout, local], BO],
  ])('%s over Ann gives the user that plain Express has, now and later', async (_name, middleware, id) => {
    const visit = async (where) => {
      const { browser } = await start(where, middleware, RUN);
      await who(browser);
      const { status, body } = await browser.post(`/run${AS_BO}`);
      return [status, body.id, (await browser.get('/old/me')).body.id, await who(browser)];
    };
    const plain = await visit();
    expect(plain).toEqual([200, id, id, id]);
    expect(await visit(place)).toEqual(plain);
  });

  test('a cookie-session that is set to null leaves a guest', async () => {
    const session = [cookieSession({ secret: 'secret' })];
    const end = (req, _res, next) => ((req.session = null), next());
    const layer = userSite(
      {},
      {
        actions: { run: (user) => ({ id: user.getId() }) },
        routes: { '/run': place === PLACES[1] ? [end, 'site/auth/run'] : 'site/auth/run' },
        filters: place === PLACES[2] ? { end: fromExpress(end, { only: ['run'] }) } : {},
      },
    );
    if (place === PLACES[0]) session.push(express.Router().use('/run', end));
    const browser = (await mount(...session, layer)).browser();
    await browser.post(`/site/auth/login?id=${ANN}`);
    await browser.post('/run').expect({ id: null });
    expect(await who(browser)).toBe(null);
  });

  test("Bo has none of Ann's permissions, nor her remember-me cookie", async () => {
    const options = { ...SHARED, ...REMEMBER, checkAccess: (id) => id === ANN };
    const actions = { run: (user) => ({ can: user.can('edit') }) };
    const { browser } = await start(place, local, { ...RUN, options, actions });
    await browser.post(`/site/auth/login?id=${ANN}&duration=60`);
    expect(cookieOf(await browser.post(`/run${AS_BO}`).expect({ can: false }), '_identity')).toBe('_identity=');
  });

  test('a logout ends remember-me, behind shareUser or as a filter', async () => {
    const between = (layer) => (place === PLACES[2] ? [] : [shareUser(layer)]);
    const { browser } = await start(place, logout, { ...RUN, options: { ...SHARED, ...REMEMBER }, between });
    await browser.post(`/site/auth/login?id=${ANN}&duration=60`);
    await browser.post('/run').expect({ id: null });
    expect(await who(browser)).toBe(null);
  });

  test('a login is written no more often than by plain Express', async () => {
    const writes = async (where) => {
      const store = controlledStore();
      const { browser } = await start(where, local, { ...RUN, session: hostSession(store) });
      await who(browser);
      store.calls.length = 0;
      await browser.post(`/run${AS_BO}`).expect({ id: BO });
      return store.calls.filter((call) => call === 'set').length;
    };
    expect(await writes(place)).toBe(await writes());
  });

  describe.each(['site', 'api'])('passport-jwt before AccessControl, in the module %s,', (module) => {
    const setup = { options: { ...SHARED, ...BY_ID }, handler: `${module}/auth/guarded` };

    test.each([
      ['no cookie', false, jwtOf(BO), [200, BO]],
      ["Ann's cookie", true, jwtOf(BO), [200, BO]],
      ["Ann's cookie and token", true, jwtOf(ANN), [200, ANN]],
      ['a cookie and no token', true, '', [401, undefined]],
      ['a cookie and a bad token', true, `${jwtOf(BO)}x`, [401, undefined]],
    ])('answers as plain Express with %s', async (_name, hasCookie, token, expected) => {
      for (const where of [undefined, place]) {
        const { client, browser } = await start(where, jwt, setup);
        const response = await (hasCookie ? browser : client).get('/run').set('Authorization', token);
        expect([response.status, response.body.id]).toEqual(expected);
        expect(response.headers['set-cookie']).toBeUndefined();
        expect(await who(browser)).toBe(ANN);
      }
    });

    test("does not fall back on the cookie's user for an account that is gone", async () => {
      const { browser } = await start(place, jwt, { ...setup, between: (layer) => [shareUser(layer)] });
      await browser.get('/run').set('Authorization', jwtOf(999)).expect(403);
    });
  });
});

describe('passportId', () => {
  test("does not take passport.session()'s user for a token's", async () => {
    const { browser, layer } = await start(undefined, [], { ...RUN, options: { ...SHARED, ...BY_ID } });
    await browser.get('/api/auth/private').expect(403);
    expect(await who(browser)).toBe(ANN);
    layer.accounts.keys.set(ANN, 'revoked');
    expect(await who(browser)).toBe(null);
  });

  test('holds on a host with no session, and through shareUser and toExpress', async () => {
    const layer = userSite(BY_ID);
    const limiter = toExpress(new RateLimiter({ limit: 1, window: 60 }), layer);
    const client = await mount(jwt, limiter, shareUser(layer), layer);
    const call = (id) => client.get('/site/auth/private').set('Authorization', jwtOf(id));
    await call(ANN).expect({ id: ANN });
    await call(BO).expect({ id: BO });
    await call(ANN).expect(429);
    expect(layer.accounts.lookups).toEqual([ANN, BO, ANN]);
  });

  test('gives way to a later logout', async () => {
    const { browser } = await start(PLACES[2], logout, { ...RUN, options: BY_ID, between: () => [local] });
    await browser.post(`/run${AS_BO}`).expect({ id: null });
  });

  test('must be a function that gives an id or null', async () => {
    await expect(userSite({ passportId: 'id' }).ready).rejects.toThrow('"passportId" of User must be a function');
    const call = async (passportId) =>
      (await mount(jwt, userSite({ passportId }))).get('/site/auth/me').set('Authorization', jwtOf(BO));
    expect((await call(() => null)).body).toEqual({ id: null });
    const { status, body } = await call((user) => user.sub);
    expect([status, body.code]).toEqual([500, 'E_INVALID_OPTION']);
  });
});

describe('toExpress of a token filter', () => {
  function tokenSite(config) {
    const identityClass = accounts();
    identityClass.findIdentityByAccessToken = async (token) => {
      await new Promise((resolve) => setTimeout(resolve, Number(token) % 5));
      return identityClass.get(Number(token));
    };
    return userSite({ identityClass, ...SHARED, ...REMEMBER, checkAccess: (id) => id === BO }, config);
  }
  const as = (id) => ({ Authorization: `Bearer ${id}` });
  const bearer = (layer) => toExpress(new HttpBearerAuth(), layer);

  test('gives the user to a limiter, AccessControl and the host', async () => {
    const layer = tokenSite();
    const guards = [new RateLimiter({ limit: 1, window: 60 }), new AccessControl({ permission: 'edit' })];
    const client = await mount(bearer(layer), ...guards.map((guard) => toExpress(guard, layer)), hostUser);
    await client.get('/').set(as(ANN)).expect(403);
    await client.get('/').set(as(BO)).expect(200, { id: BO });
    await client.get('/').set(as(BO)).expect(429);
  });

  test.each(['/site/auth/private', '/api/auth/private', '/host'])(
    "gives %s the token's user over the cookie's, for that request alone",
    async (path) => {
      const layer = tokenSite();
      const guard = bearer(layer);
      const ifToken = (req, res, next) => (req.headers.authorization ? guard(req, res, next) : next());
      const client = await mount(hostSession(), passport.session(), ifToken, shareUser(layer), layer, hostUser);
      const browser = client.browser();
      const remembered = cookieOf(await browser.post(`/site/auth/login?id=${ANN}&duration=60`), '_identity');
      await browser.get(path).set(as(BO)).expect({ id: BO });
      const response = await client.get(path).set(as(BO)).set('Cookie', remembered).expect({ id: BO });
      expect(response.headers['set-cookie']).toBeUndefined();
      expect([await who(browser), await who(client)]).toEqual([ANN, null]);
      const ids = Array.from({ length: 40 }, (_, index) => index + 1);
      const answers = await Promise.all(ids.map((id) => client.get(path).set(as(id))));
      expect(answers.map(({ body }) => body.id)).toEqual(ids);
    },
  );

  test.each([false, true])("works in a route's list; with the user loaded before it: %s", async (isLoaded) => {
    const later = (make) => {
      let made;
      return (req, res, next) => (made ??= make())(req, res, next);
    };
    const limiter = later(() => toExpress(new RateLimiter({ limit: 1, window: 60 }), layer));
    const list = [later(() => bearer(layer)), limiter];
    const layer = tokenSite({
      actions: { run: (user) => ({ id: user.getId() }) },
      routes: { '/run': isLoaded ? 'site/auth/run' : [list, 'site/auth/run'] },
      filters: isLoaded ? { list: fromExpress(list, { only: ['run'] }) } : {},
    });
    const browser = (await mount(hostSession(), layer)).browser();
    await browser.post(`/site/auth/login?id=${ANN}`);
    await browser.get('/run').set(as(BO)).expect({ id: BO });
    await browser.get('/run').set(as(3)).expect({ id: 3 });
    await browser.get('/run').set(as(BO)).expect(429);
  });

  test('gives way to a later login', async () => {
    const layer = tokenSite();
    const client = await mount(hostSession(), bearer(layer), local, layer);
    await client.post(`/site/auth/me${AS_BO}`).set(as(3)).expect({ id: BO });
  });

  test("says nothing to another application's User", async () => {
    const client = await mount(hostSession(), bearer(tokenSite()), tokenSite());
    await client.get('/site/auth/me').set(as(BO)).expect({ id: null });
  });

  test("toExpress(AccessControl) fills req.user, but leaves passport's own object there", async () => {
    for (const hasPassport of [false, true]) {
      const layer = tokenSite();
      const before = [hostSession(), ...(hasPassport ? [passport.session()] : [])];
      const client = await mount(...before, layer, toExpress(new AccessControl(), layer), (req, res) =>
        res.json(req.user),
      );
      const browser = client.browser();
      await browser.post(`/site/auth/login?id=${ANN}`);
      await browser.get('/host').expect(hasPassport ? { id: ANN } : { id: ANN, authKey: 'key-1' });
    }
  });

  test('what piped middleware finds does not go on to the host', async () => {
    const layer = tokenSite({ middleware: [new HttpBearerAuth()] });
    const client = await mount(hostSession(), layer, toExpress(new AccessControl(), layer), hostUser);
    await client.get('/site/auth/private').set(as(BO)).expect({ id: BO });
    await client.get('/host').set(as(BO)).expect(403);
  });
});

describe.each(["the host's", "the layer's"])('pass() with %s session', (whose) => {
  test.each([
    ['a login', (user, id) => user.login(accounts().get(id), 60), BO, undefined],
    ['a change', (_user, _id, { request }) => (request.req.session.cart = 'tea'), ANN, 'tea'],
  ])('saves %s once', async (_name, change, id, cart) => {
    const store = controlledStore();
    const isOwn = whose === "the layer's";
    const run = async (user, _params, controller) => (await change(user, BO, controller), controller.pass());
    const layer = userSite({ ...REMEMBER, ...(isOwn && { session: { store } }) }, { actions: { run } });
    const client = await mount(...(isOwn ? [] : [hostSession(store)]), layer);
    const browser = client.browser();
    await browser.post(`/site/auth/login?id=${ANN}`);
    store.calls.length = 0;
    const response = await browser.post('/site/auth/run').expect(404, 'host 404');
    expect(store.calls.filter((call) => call === 'set')).toHaveLength(1);
    expect(Boolean(cookieOf(response, '_identity'))).toBe(id === BO);
    expect([await who(browser), (await browser.get('/site/auth/cart')).body.cart]).toEqual([id, cart]);
  });
});

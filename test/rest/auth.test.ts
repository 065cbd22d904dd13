import { Controller, HttpException } from 'piko-express';
import {
  AuthMethod,
  CompositeAuth,
  HttpBasicAuth,
  HttpBearerAuth,
  QueryParamAuth,
  restRoutes,
} from 'piko-express/rest';
import { coded } from '../support/databases';
import { accounts, api, apiRouter, basic, bearer, guarded, INVALID, passwordOf, whoController } from './api';

const everyMethod = (options = {}) =>
  new CompositeAuth({ authMethods: [HttpBasicAuth, HttpBearerAuth, QueryParamAuth], ...options });

describe('HttpBasicAuth', () => {
  test('takes the user name as a token, whatever the password', async () => {
    const identityClass = accounts();
    const client = await guarded({ auth: new HttpBasicAuth() }, { identityClass });
    await client.get('/v1/who').set(basic('ann-phone:')).expect(200, { id: 1 });
    await client.get('/v1/who').set(basic('bob-phone:anything')).expect(200, { id: 2 });
    await client.get('/v1/who').set(basic('nobody:ann-phone')).expect(401);
    expect(identityClass.lookups[0]).toEqual(['ann-phone', 'HttpBasicAuth']);
  });

  test.each([
    ['a colon', 'ann', 'a:b:c', 'utf8'],
    ['accents', 'zoé', 'pâté 🥖', 'utf8'],
    ['accents in Latin-1', 'zoé', 'pâté', 'latin1'],
  ])('hands its callback a password with %s', async (_name, name, password, encoding) => {
    const client = await guarded({ auth: new HttpBasicAuth({ auth: passwordOf(name, password) }) });
    const as = (text) => client.get('/v1/who').set(basic(text, encoding));
    await as(`${name}:${password}`).expect(200, { id: 7 });
    await as(`${name}:${password}x`).expect(401);
    await as('ann-phone:').expect(401);
  });
});

test('with no user name in Basic credentials, `auth` decides', async () => {
  const client = await guarded({ auth: new HttpBasicAuth({ auth: passwordOf('', 'token') }) });
  await client.get('/v1/who').set(basic(':token')).expect(200, { id: 7 });
  await client.get('/v1/who').set(basic(':wrong')).expect(401);
  await client.get('/v1/who').set(basic(':')).expect(401);
});

test('null for `auth` or a list of actions is the same as unset', async () => {
  const client = await guarded({ auth: new HttpBasicAuth({ auth: null, only: null, except: null, optional: null }) });
  await client.get('/v1/who').set(basic('ann-phone:')).expect(200, { id: 1 });
  await client.get('/v1/who').expect(401);
  expect(restRoutes('v1/who', { only: null, except: null })).toEqual(restRoutes('v1/who'));
});

test.each(['BASIC', 'basic', 'bAsIc', 'BEARER', 'bearer'])('the scheme may be written %s', async (scheme) => {
  const client = await guarded({ auth: everyMethod() });
  const credentials = /basic/i.test(scheme) ? btoa('ann-phone:') : 'ann-phone';
  await client.get('/v1/who').set('Authorization', `${scheme} ${credentials}`).expect(200, { id: 1 });
});

test('a renamed token parameter replaces the usual one, and its answers are private', async () => {
  const client = await guarded({ auth: new QueryParamAuth({ tokenParam: 'key' }) });
  await client.get('/v1/who?key=bob-phone').expect(200, { id: 2 }).expect('Cache-Control', 'private');
  await client.get('/v1/who?access-token=bob-phone').expect(401);
});

test('a user may have several tokens, and a replaced one is refused at once', async () => {
  const identityClass = accounts();
  const client = await guarded({ auth: new HttpBearerAuth() }, { identityClass });
  const as = (token) => client.get('/v1/who').set(bearer(token));
  for (const token of ['ann-phone', 'ann-laptop']) await as(token).expect(200, { id: 1 });
  identityClass.tokens.delete('ann-phone');
  identityClass.tokens.set('ann-new-phone', 1);
  await as('ann-phone').expect(401).expect('WWW-Authenticate', 'Bearer realm="api", error="invalid_token"');
  for (const token of ['ann-new-phone', 'ann-laptop']) await as(token).expect(200, { id: 1 });
});

test('parallel requests each keep their own identity', async () => {
  const client = await guarded({ auth: new HttpBearerAuth({ optional: ['index'] }) });
  const callers = [
    [bearer('ann-phone'), 1],
    [bearer('bob-phone'), 2],
    [{}, null],
  ];
  const calls = Array.from({ length: 30 }, (_, index) => callers[index % 3]);
  await Promise.all(calls.map(([headers, id]) => client.get('/v1/who').set(headers).expect(200, { id })));
});

describe('bad credentials', () => {
  test('none at all get the challenge of every method', async () => {
    const client = await guarded({ auth: everyMethod({ realm: 'shop' }) });
    await client
      .get('/v1/who')
      .expect(401, { name: 'Unauthorized', message: INVALID, code: 0, status: 401 })
      .expect('WWW-Authenticate', 'Basic realm="shop", charset="UTF-8", Bearer realm="shop"');
  });

  test.each([
    ['an empty bearer token', '', 'Bearer'],
    ['a list of bearer tokens', '', 'Bearer ann-phone,bob-phone'],
    ['bearer tokens with a space between', '', 'Bearer ann-phone bob-phone'],
    ['two Authorization headers', '', ['Bearer ann-phone', 'Bearer bob-phone']],
    ['empty Basic credentials', '', 'Basic'],
    ['an empty user name', '', `Basic ${btoa(':')}`],
    ['no colon', '', `Basic ${btoa('ann-phone')}`],
    ['broken base64', '', `Basic !${btoa('ann-phone:')}`],
    ['base64 that is cut short', '', `Basic ${btoa('ann-phone:xx')}A`],
    ['a control character', '', `Basic ${btoa('ann-phone\0:')}`],
    ['an empty parameter', '?access-token='],
    ['a parameter with no value', '?access-token'],
    ['a repeated parameter', '?access-token=ann-phone&access-token=ann-phone'],
    ['a list in brackets', '?access-token[]=ann-phone'],
    ['an object', '?access-token[ne]=ann-phone'],
  ])('%s: 401 with no lookup and no echo, also where a token is optional', async (_name, query, header = []) => {
    const identityClass = accounts();
    const client = await guarded({ auth: everyMethod({ optional: ['login'] }) }, { identityClass });
    for (const path of ['/v1/who', '/v1/who/login']) {
      const { body, headers } = await client
        .get(path + query)
        .set('Authorization', header)
        .expect(401);
      expect(body.message).toBe(INVALID);
      expect(JSON.stringify([body, headers])).not.toContain('phone');
    }
    expect(identityClass.lookups).toEqual([]);
  });

  test("the host's error handler gets no token either", async () => {
    const client = await api({ who: whoController({ auth: everyMethod() }, Controller) });
    await client
      .get('/v1/who?access-token=guess')
      .expect(401, { hostError: INVALID })
      .expect('WWW-Authenticate', /Bearer/);
  });

  test('a lookup that fails is a 500 that hides its message', async () => {
    const findIdentityByAccessToken = (token) => Promise.reject(new Error(`no connection for ${token}`));
    const client = await guarded(
      { auth: everyMethod() },
      { identityClass: { ...accounts(), findIdentityByAccessToken } },
    );
    const { text } = await client.get('/v1/who').set(bearer('ann-phone')).expect(500);
    expect(text).not.toContain('ann-phone');
  });
});

describe.each([
  ['a controller', (options) => guarded({ auth: new HttpBearerAuth(options('')) })],
  ['a module', (options) => guarded({}, { filters: { auth: new HttpBearerAuth(options('who/')) } })],
])('on %s', (_name, serve) => {
  test('except skips the filter, and optional lets in none but not wrong credentials', async () => {
    const client = await serve((prefix) => ({ except: [`${prefix}register`], optional: [`${prefix}login`] }));
    await client.get('/v1/who').expect(401);
    await client.get('/v1/who').set(bearer('ann-phone')).expect(200, { id: 1 });
    await client.get('/v1/who/register').set(bearer('wrong')).expect(200, { id: null });
    await client.get('/v1/who/login').expect(200, { id: null });
    await client.get('/v1/who/login').set(bearer('bob-phone')).expect(200, { id: 2 });
    await client.get('/v1/who/login').set(bearer('wrong')).expect(401);
  });

  test("only guards what it lists, and the host's paths are left alone", async () => {
    const client = await serve((prefix) => ({ only: [`${prefix}login`] }));
    await client.get('/v1/who').expect(200);
    await client.get('/v1/who/login').expect(401);
    await client.get('/v1/other').expect(404, 'host 404');
  });

  test('a misspelt optional action stops the boot', async () => {
    await expect(serve((prefix) => ({ optional: [`${prefix}logn`] }))).rejects.toEqual(
      coded('E_UNKNOWN_ACTION', /login/),
    );
  });
});

describe('CompositeAuth', () => {
  test('keeps the only and except of each method', async () => {
    const authMethods = [
      new HttpBasicAuth({ auth: passwordOf('ann', 'secret'), only: ['login'] }),
      new HttpBearerAuth({ except: ['login'] }),
    ];
    const client = await guarded({ auth: new CompositeAuth({ authMethods }) });
    await client.get('/v1/who/login').set(basic('ann:secret')).expect(200, { id: 7 });
    await client
      .get('/v1/who/login')
      .set(bearer('ann-phone'))
      .expect(401)
      .expect('WWW-Authenticate', /^Basic[^B]*$/);
    await client.get('/v1/who').set(bearer('ann-phone')).expect(200, { id: 1 });
    await client.get('/v1/who').set(basic('ann:secret')).expect(401).expect('WWW-Authenticate', 'Bearer realm="api"');
  });

  test('refuses an action that none of its methods covers', async () => {
    const client = await guarded({
      auth: new CompositeAuth({ authMethods: [new HttpBearerAuth({ only: ['login'] })] }),
    });
    await client.get('/v1/who').set(bearer('ann-phone')).expect(401);
  });

  test('lets the first method that finds credentials decide', async () => {
    const client = await guarded({ auth: everyMethod() });
    await client.get('/v1/who?access-token=bob-phone').expect(200, { id: 2 });
    await client.get('/v1/who?access-token=bob-phone').set(bearer('ann-phone')).expect(200, { id: 1 });
    await client.get('/v1/who?access-token=bob-phone').set(bearer('wrong')).expect(401);
  });

  test("takes a method of the application's own, with its challenge and its error", async () => {
    class ApiKeyAuth extends AuthMethod {
      async authenticate(request, user) {
        const key = request.getHeaderLine('X-Api-Key');
        if (key === 'old') throw new HttpException(401, 'The key has expired.', { code: 4011 });
        return key ? ((await user.loginByAccessToken(key)) ?? this.refuse()) : null;
      }
      challenge() {
        return 'ApiKey';
      }
    }
    const client = await guarded({ auth: new CompositeAuth({ authMethods: [HttpBearerAuth, ApiKeyAuth] }) });
    const as = (key) => client.get('/v1/who').set('X-Api-Key', key);
    await as('bob-phone').expect(200, { id: 2 });
    await as('wrong').expect(401).expect('WWW-Authenticate', 'Bearer realm="api", ApiKey');
    await as('old').expect(401, { name: 'Unauthorized', message: 'The key has expired.', code: 4011, status: 401 });
  });

  test("checks its methods' lists at boot", async () => {
    const auth = new CompositeAuth({ authMethods: [new HttpBearerAuth({ except: ['logn'] })] });
    await expect(guarded({ auth })).rejects.toEqual(coded('E_UNKNOWN_ACTION', /Did you mean "login"/));
  });
});

test.each([
  [() => new HttpBearerAuth({ optinal: [] }), 'E_UNKNOWN_OPTION'],
  [() => new HttpBearerAuth({ realm: 'a"b' }), 'E_INVALID_OPTION'],
  [() => new HttpBasicAuth({ auth: 'yes' }), 'E_INVALID_OPTION'],
  [() => new QueryParamAuth({ tokenParam: '' }), 'E_INVALID_OPTION'],
  [() => new CompositeAuth({ authMethods: [] }), 'E_INVALID_OPTION'],
  [() => new CompositeAuth({ authMethods: [Date] }), 'E_INVALID_OPTION'],
])('%s is refused', (make, code) => expect(make).toThrow(coded(code)));

test('an identity class that cannot find tokens stops the boot', async () => {
  const router = apiRouter(
    { who: whoController({ auth: everyMethod() }) },
    { identityClass: { findIdentity: () => null } },
  );
  await expect(router.ready).rejects.toEqual(coded('E_INVALID_OPTION', /findIdentityByAccessToken/));
});

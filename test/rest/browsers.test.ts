import cors from 'cors';
import session from 'express-session';
import { Controller, fromExpress, inject, Module, pikoRouter } from 'piko-express';
import { HttpBearerAuth, HttpSignAuth, RateLimiter, restRoutes } from 'piko-express/rest';
import { User } from 'piko-express/user';
import { mount } from '../support/http';
import { accounts, api, apiRouter, bearer, whoController } from './api';

describe.each(["the host's", 'its own'])('a stateless module beside one with %s sessions', (kind) => {
  class AuthController extends whoController({}, Controller) {
    async enterAction() {
      return { entered: await inject(User).login(accounts().findIdentity(2)) };
    }
  }
  const options = { secret: 'secret', resave: false, saveUninitialized: false };
  const who = whoController({ auth: new HttpBearerAuth({ optional: ['login'] }) });

  function serve() {
    const router = pikoRouter({
      modules: {
        site: { class: Module, controllerMap: { auth: AuthController } },
        v1: { class: Module, enableSession: false, controllerMap: { who } },
      },
      components: { user: { class: User, identityClass: accounts(), ...(kind === 'its own' && { session: options }) } },
    });
    return kind === 'its own' ? mount(router) : mount(session(options), router);
  }

  test('takes no session cookie for a token, and leaves that login alone', async () => {
    const browser = (await serve()).browser();
    await browser.post('/site/auth/enter').expect(200).expect('Set-Cookie', /sid=/);
    await browser.get('/v1/who').expect(401);
    await browser.get('/v1/who/login').expect(200, { id: null });
    await browser.get('/v1/who').set(bearer('ann-phone')).expect(200, { id: 1 });
    await browser.get('/site/auth').expect(200, { id: 2 });
  });

  test('sets no cookie', async () => {
    const browser = (await serve()).browser();
    const accepted = await browser.post('/v1/who').set(bearer('ann-phone')).expect(200);
    const refused = await browser.post('/v1/who').expect(401);
    for (const { headers } of [accepted, refused]) expect(headers).not.toHaveProperty('set-cookie');
    await browser.get('/site/auth').expect(200, { id: null });
  });
});

const origin = 'https://app.example';
const preflight = (client, path) =>
  client.options(path).set({
    Origin: origin,
    'Access-Control-Request-Method': 'GET',
    'Access-Control-Request-Headers': 'authorization',
  });

const ownCors = {
  process: async (request, handler) =>
    (await handler.handle(request)).withHeader('Access-Control-Allow-Origin', origin),
};
const routes = restRoutes('v1/who', { only: ['index', 'options'] });

test.each([
  ["the host's cors()", (who) => mount(cors({ origin }), apiRouter({ who }, { routes }))],
  ['piped cors()', (who) => api({ who }, { routes, middleware: [fromExpress(cors({ origin }))] })],
  ['cors() as a filter', (who) => api({ who }, { routes, filters: { cors: fromExpress(cors({ origin })) } })],
  ['a piped middleware of our own', (who) => api({ who }, { routes, middleware: [ownCors] })],
  ['a filter of our own', (who) => api({ who }, { routes, filters: { cors: ownCors } })],
])('with %s, a preflight needs no token and a 401 has the CORS headers', async (_name, serve) => {
  const who = whoController({ auth: new HttpBearerAuth() });
  const client = await serve(who);
  await preflight(client, '/v1/whos').expect(204).expect('Access-Control-Allow-Origin', origin);
  await client.get('/v1/whos').set('Origin', origin).expect(401).expect('Access-Control-Allow-Origin', origin);
  await client.get('/v1/whos').set(bearer('ann-phone')).expect(200).expect('Access-Control-Allow-Origin', origin);
  expect(who.ran).toEqual(['index']);
});

test.each([
  ['a token filter', () => new HttpBearerAuth()],
  ['a signature filter', () => new HttpSignAuth({ privateKey: 'key' })],
  ['a rate limit', () => new RateLimiter({ limit: 1, window: 60 })],
])('%s answers a preflight itself, so that no later filter and no action runs', async (_name, make) => {
  const who = whoController({ first: make(), cors: ownCors }, Controller);
  const client = await api({ who });
  for (let count = 0; count < 2; count++) {
    const { headers } = await preflight(client, '/v1/who').expect(204);
    expect(headers).not.toHaveProperty('access-control-allow-origin');
  }
  expect(who.ran).toEqual([]);
});

test('an OPTIONS request that is no preflight needs a token', async () => {
  const client = await api({ who: whoController({ auth: new HttpBearerAuth() }) });
  await client.options('/v1/who').set('Origin', origin).expect(401);
});

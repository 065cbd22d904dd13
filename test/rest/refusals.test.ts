import axios from 'axios';
import express from 'express';
import superagent from 'superagent';
import { Controller, HttpException, PikoResponse, toExpress } from 'piko-express';
import { HttpBasicAuth, HttpBearerAuth, QueryParamAuth, RateLimiter } from 'piko-express/rest';
import { mount, serve } from '../support/http';
import { accounts, api, apiRouter, bearer, guarded, whoController } from './api';

class ErrorController extends Controller {
  indexAction({ exception }) {
    return new PikoResponse('sorry', { status: exception.status });
  }
}

describe.each([
  ["the host's error handler", {}],
  ['errorRoute', { errorRoute: 'v1/error/index' }],
  [
    'errorHandler',
    {
      errorHandler: {
        handle: (request) => new PikoResponse('sorry', { status: request.getAttribute('exception').status }),
      },
    },
  ],
])('a refusal that %s renders', (_name, config) => {
  async function page(filters, more = {}) {
    const who = whoController(filters, Controller);
    const router = apiRouter({ who, error: ErrorController }, { ...config, ...more });
    await router.ready;
    const withCookie = (_req, res, next) => void (res.cookie('host', '1').vary('Origin'), next());
    return serve(
      express().use(withCookie, router, (error, _req, res, _next) => res.status(error.status).send('sorry')),
    );
  }
  const refusing = (headers) => ({
    no: { process: () => Promise.reject(new HttpException(403, 'No.', { headers })) },
  });

  test('keeps WWW-Authenticate', async () => {
    const client = await page({ auth: new HttpBasicAuth() });
    await client.get('/v1/who').expect(401, 'sorry').expect('WWW-Authenticate', 'Basic realm="api", charset="UTF-8"');
  });

  test.each(['filter', 'piped'])('keeps Retry-After of a limiter (%s)', async (where) => {
    const limit = new RateLimiter({ limit: 1, window: 600 });
    const client = await (where === 'piped' ? page({}, { middleware: [limit] }) : page({ limit }));
    await client.get('/v1/who').expect(200);
    await client.get('/v1/who').expect(429, 'sorry').expect('Retry-After', /^\d+$/);
  });

  test("adds to the host's cookies and Vary, and leaves the body's headers to the renderer", async () => {
    const client = await page(refusing({ 'Set-Cookie': 'own=', Vary: 'Accept', 'Content-Encoding': 'gzip' }));
    const { headers } = await client.get('/v1/who').expect(403, 'sorry').expect('Vary', 'Origin, Accept');
    expect(headers['set-cookie']).toEqual(['host=1; Path=/', 'own=']);
  });

  test('is still answered when one of its headers is invalid, which is reported', async () => {
    const reported = [];
    const client = await page(refusing({ 'X-Why': 'a\nb' }), { onError: (error) => reported.push(error.code) });
    await client.get('/v1/who').expect(403, 'sorry');
    expect(reported).toContain('ERR_INVALID_CHAR');
  });
});

describe.each([
  ['axios', (url) => axios.get(url, { proxy: false })],
  ['superagent', (url) => superagent.get(url)],
])('a guard that calls a service with %s', (_name, call) => {
  test.each([401, 404, 429])("answers the service's %i with a 500, and reports it", async (status) => {
    const service = await serve((_req, res) => res.writeHead(status).end());
    const ask = () => call(service.url);
    const reported = [];
    const client = await api(
      {
        token: whoController({ auth: new HttpBearerAuth({ optional: ['index'] }) }),
        password: whoController({ auth: new HttpBasicAuth({ auth: ask }) }),
        limit: whoController({ limit: new RateLimiter({ limit: 1, window: 1, by: ask }) }),
      },
      {
        identityClass: { ...accounts(), findIdentityByAccessToken: ask },
        onError: (error) => reported.push([error.code, error.cause.status]),
      },
    );
    await client.get('/v1/token').set(bearer('ann-phone')).expect(500);
    await client.get('/v1/password').auth('ann', 'secret').expect(500);
    await client.get('/v1/limit').expect(500);
    expect(reported).toEqual(Array(3).fill(['E_GUARD_FAILED', status]));
  });
});

test.each([new HttpException(403, 'Banned.'), Object.assign(new Error('Banned.'), { status: 403, expose: true })])(
  'a lookup may refuse with an error that is meant for the client',
  async (error) => {
    const identityClass = { ...accounts(), findIdentityByAccessToken: () => Promise.reject(error) };
    const client = await guarded({ auth: new HttpBearerAuth() }, { identityClass });
    await client
      .get('/v1/who')
      .set(bearer('ann-phone'))
      .expect(403, /Banned/);
  },
);

describe('an answer to a token in the query', () => {
  const url = '/v1/who?access-token=ann-phone';
  const caching = (value) => (_req, res, next) =>
    void (res.set({ 'Cache-Control': value, 'CDN-Cache-Control': 'max-age=9' }), next());

  describe.each([
    ['as a filter', () => apiRouter({ who: whoController({ auth: new QueryParamAuth() }) })],
    ['piped', () => apiRouter({ who: whoController() }, { middleware: [new QueryParamAuth()] })],
  ])('%s', (_name, router) => {
    test.each([
      ['public', 'private'],
      ['Public, max-age=60, s-maxage=600', 'private, max-age=60'],
      ['private="Set-Cookie, X-Id", no-cache', 'private, no-cache'],
      ['no-store', 'no-store'],
    ])("turns the host's %s into %s", async (given, expected) => {
      const { headers } = await (await mount(caching(given), router())).get(url).expect(200, { id: 1 });
      expect([headers['cache-control'], headers['cdn-cache-control']]).toEqual([expected, undefined]);
    });

    test('leaves a request for the host alone', async () => {
      const client = await mount(caching('public'), router());
      await client.get('/other?access-token=ann-phone').expect(404, 'host 404').expect('Cache-Control', 'public');
    });
  });

  test('is private when middleware makes it public afterwards', async () => {
    const cache = {
      process: async (request, next) => (await next.handle(request)).withHeader('Cache-Control', 'public'),
    };
    const client = await guarded({ auth: new QueryParamAuth() }, { middleware: [cache] });
    await client.get(url).expect(200).expect('Cache-Control', 'private');
  });

  test("is private on a host's route that the filter guards", async () => {
    const auth = toExpress(new QueryParamAuth(), apiRouter({ who: whoController() }));
    const client = await mount(auth, caching('public'), (_req, res) => res.send('old'));
    await client.get(url).expect(200, 'old').expect('Cache-Control', 'private');
  });
});

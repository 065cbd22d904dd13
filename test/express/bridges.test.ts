import compression from 'compression';
import cookieParser from 'cookie-parser';
import cors from 'cors';
import express from 'express';
import helmet from 'helmet';
import { fromExpress, HttpException, Piko, PikoResponse, toExpress } from 'piko-express';
import { fast } from '../http/fast';
import { mount } from '../support/http';

const TEXT = 'text '.repeat(500);
const handlers = { 'GET /': () => TEXT, 'GET /cookies': ({ req }) => req.cookies };
const piped = (middleware, config = {}) => mount(fast(handlers, { middleware: [fromExpress(middleware)], ...config }));

describe.each([
  ['before the mount', (middleware) => mount(middleware, fast(handlers))],
  ['through fromExpress', piped],
])('%s', (_name, withMiddleware) => {
  test('cors adds its header and answers a preflight', async () => {
    const client = await withMiddleware(cors({ origin: 'https://app.example' }));
    await client.get('/').expect(200, TEXT).expect('Access-Control-Allow-Origin', 'https://app.example');
    await client.options('/').expect(204).expect('Access-Control-Allow-Methods', /PUT/);
  });

  test('helmet sets and removes headers', async () => {
    const response = await (await withMiddleware(helmet())).get('/').expect('X-Frame-Options', 'SAMEORIGIN');
    expect(response.headers).not.toHaveProperty('x-powered-by');
  });

  test('compression compresses', async () => {
    const client = await withMiddleware(compression());
    await client.get('/').set('Accept-Encoding', 'gzip').expect('Content-Encoding', 'gzip').expect(200, TEXT);
  });

  test('cookie-parser fills req.cookies', async () => {
    await (await withMiddleware(cookieParser())).get('/cookies').set('Cookie', 'a=1').expect({ a: '1' });
  });

  test('a Router answers its own routes and passes on the rest', async () => {
    const client = await withMiddleware(express.Router().get('/old/:id', (req, res) => res.json(req.params)));
    await client.get('/old/7').expect(200, { id: '7' });
    await client.get('/').expect(200, TEXT);
    await client.get('/other').expect(404, 'host 404');
  });
});

describe('fromExpress', () => {
  test.each([
    ['next(error)', (_req, _res, next) => next(new HttpException(403)), 403],
    ['next() with a plain object', (_req, _res, next) => next({ status: 401 }), 401],
    ['a throw', (req) => req.missing.field, 500],
    ['a rejection', () => Promise.reject(new HttpException(409)), 409],
    ["next('route')", (_req, _res, next) => next('route'), 200],
  ])('follows %s', async (_name, middleware, status) => {
    await (await piped(middleware)).get('/').expect(status);
  });

  test('routes by an address that the middleware has rewritten', async () => {
    const client = await piped((req, _res, next) => next(void (req.url = '/')));
    await client.get('/old').expect(200, TEXT);
  });

  test('runs the action once when next is called twice', async () => {
    const action = jest.fn(() => 'once');
    const twice = fromExpress((_req, _res, next) => [next(), next()]);
    await (await mount(fast({ 'GET /': action }, { middleware: [twice] }))).get('/').expect(200, 'once');
    expect(action).toHaveBeenCalledTimes(1);
  });

  test("leaves the host's settings in force after an Express app has passed a request on", async () => {
    const middleware = [fromExpress(express().set('json spaces', 4))];
    const client = await mount(fast({ 'GET /': () => ({ a: 1 }) }, { middleware }));
    expect((await client.get('/')).text).toBe('{"a":1}');
  });

  test.each([[{}], [(_error, _req, _res, _next) => 1]])('refuses %p', (middleware) => {
    expect(() => fromExpress(middleware)).toThrow('a function of (req, res, next)');
  });
});

describe('toExpress', () => {
  const bridged = (process) =>
    mount(toExpress({ process }), (req, res) => res.json({ url: req.url, locals: res.locals }));

  test('passes on headers, attributes and a new address', async () => {
    const client = await bridged(async (request, handler) => {
      const changed = request.withAttribute('who', 'me').withUri(request.getUri().withPath('/new'));
      return (await handler.handle(changed)).withHeader('X-Piko', 'yes');
    });
    await client
      .get('/old?a=1')
      .expect('X-Piko', 'yes')
      .expect(200, { url: '/new?a=1', locals: { who: 'me' } });
  });

  test('sends a response of its own', async () => {
    await (await bridged(() => new PikoResponse('no', { status: 403 }))).get('/').expect(403, 'no');
  });

  test.each([
    ['rejects', () => Promise.reject(new HttpException(401, 'who', { code: 'E_WHO' })), 401, 'E_WHO'],
    ['returns nothing', () => undefined, 500, 'E_NO_RESPONSE'],
  ])('gives the host an error when the middleware %s', async (_name, process, status, code) => {
    expect((await (await bridged(process)).get('/').expect(status)).body.code).toBe(code);
  });

  test('runs in the application of the router that it is given, attached once', async () => {
    const router = fast({}, { aliases: { '@name': '/first' } });
    fast({}, { aliases: { '@name': '/second' } });
    const middleware = { attach: jest.fn(), process: () => new PikoResponse(Piko.getAlias('@name')) };
    const client = await mount(toExpress(middleware, router), toExpress(middleware, router));
    await client.get('/').expect(200, '/first');
    expect(middleware.attach).toHaveBeenCalledTimes(1);
  });

  test('refuses Express middleware, and a second argument that is no router', () => {
    expect(() => toExpress(cors())).toThrow('E_INVALID_MIDDLEWARE');
    expect(() => toExpress({ process: jest.fn() }, cors())).toThrow('pikoRouter()');
  });
});

import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { setImmediate as turn } from 'node:timers/promises';
import compression from 'compression';
import flash from 'connect-flash';
import timeout from 'connect-timeout';
import cors from 'cors';
import { csrfSync } from 'csrf-sync';
import express from 'express';
import { rateLimit } from 'express-rate-limit';
import session from 'express-session';
import methodOverride from 'method-override';
import { BEFORE, bothWays, expectSame, FILTER, LIST, PLACES } from '../support/both-ways';

const get = (client) => client.get('/orders/7');
const sessions = () => session({ secret: 'secret', resave: false, saveUninitialized: false });
const saying = (signal) => (_req, _res, next) => next(signal);
const failure = (status) => Object.assign(new Error('refused'), { status });
const returned = () => ({ done: true });

afterEach(() => jest.restoreAllMocks());

describe.each(PLACES)('%s', (place) => {
  test('cors names an origin that it allows', () =>
    expectSame(
      {
        ...{ place, action: returned },
        middleware: () => [cors({ origin: [/app\.example$/], credentials: true })],
        send: (client) => get(client).set('Origin', 'https://app.example'),
      },
      { headers: { 'access-control-allow-origin': 'https://app.example', vary: 'Origin' } },
    ));

  test('cors answers a preflight', () =>
    expectSame(
      { place, route: 'OPTIONS /orders/:id', middleware: () => [cors({ methods: ['PUT'] })] },
      { status: 204, headers: { 'access-control-allow-methods': 'PUT' }, seen: [] },
    ));

  test('express-rate-limit refuses the third request', () => {
    jest.spyOn(Date, 'now').mockReturnValue(Date.now());
    return expectSame(
      { place, middleware: () => [rateLimit({ limit: 2 })], send: [get, get, get], action: returned },
      { statuses: [200, 200, 429], headers: { 'x-ratelimit-remaining': '0' }, seen: [{}, {}] },
    );
  });

  test.each([
    ['its own', (answer) => answer.text, { status: 200, seen: [{ body: {} }] }],
    ['a forged', () => 'forged', { status: 403, json: { code: 'EBADCSRFTOKEN' }, seen: [] }],
  ])('csrf-sync judges %s token', (_name, tokenOf, literal) => {
    const { generateToken, csrfSynchronisedProtection } = csrfSync();
    return expectSame(
      {
        ...{ place, route: 'POST /orders/:id', action: returned },
        host: () => [sessions(), express.Router().get('/token', (req, res) => res.send(generateToken(req)))],
        middleware: () => [csrfSynchronisedProtection],
        send: [
          (client) => client.get('/token'),
          (client, answer) => client.post('/orders/7').set('X-CSRF-Token', tokenOf(answer)),
        ],
      },
      literal,
    );
  });

  test('connect-timeout answers for a handler that does not', () =>
    expectSame(
      { place, middleware: () => [timeout(20)], handler: (_req, res) => once(res, 'close') },
      { status: 503, json: { code: 'ETIMEDOUT' }, seen: [{}] },
    ));

  test('connect-timeout lets a prompt answer be', () =>
    expectSame({ place, middleware: () => [timeout('30s')], action: returned }, { json: { done: true } }));

  test('connect-flash keeps a message for the next request', () => {
    const swap = (req) => ({ shown: req.flash('info'), count: req.flash('info', 'Saved') });
    return expectSame(
      {
        ...{ place, middleware: () => [sessions(), flash()], send: [get, get] },
        handler: (req, res) => res.json(swap(req)),
        action: ({ req }) => swap(req),
      },
      { json: { shown: ['Saved'] } },
    );
  });

  test('method-override changes the method', () =>
    expectSame(
      {
        place,
        // Only before the mount does it come ahead of routing.
        route: `${place === BEFORE ? 'DELETE' : 'POST'} /orders/:id`,
        middleware: () => [methodOverride('_method')],
        send: (client) => client.post('/orders/7?_method=DELETE'),
        look: (req) => [req.originalMethod, req.method],
      },
      { seen: [{ method: 'DELETE', extra: ['POST', 'DELETE'] }] },
    ));

  test('compression compresses what is returned', () => {
    const page = 'text '.repeat(500);
    return expectSame(
      { place, middleware: () => [compression()], handler: (_req, res) => res.send(page), action: () => page },
      { text: page, headers: { 'content-encoding': 'gzip' } },
    );
  });

  test("the handler runs in the middleware's AsyncLocalStorage", () => {
    const storage = new AsyncLocalStorage();
    return expectSame(
      {
        ...{ place, route: 'POST /orders/:id', look: () => storage.getStore() },
        middleware: () => [(req, _res, next) => storage.run(req.query.who, next), express.json()],
        send: ['Ann', 'Bo'].map((who) => (client) => client.post('/orders/7').query({ who }).send({ a: 1 })),
      },
      { seen: [{ extra: 'Ann' }, { extra: 'Bo' }] },
    );
  });

  test.each([
    ['next()', saying(), { status: 200, seen: [{ route: '/orders/:id' }] }],
    ["next('route')", saying('route'), place === BEFORE ? { seen: [{}] } : { text: 'old route', seen: [] }],
    ["next('router')", saying('router'), place === BEFORE ? { status: 404 } : { text: 'old route', seen: [] }],
    ['next(error)', saying(failure(403)), { status: 403, json: { error: 'refused' }, seen: [] }],
    ["next('text')", saying('text'), { status: 500, json: { signal: 'text' }, seen: [] }],
    ['next({ status })', saying({ status: 401 }), { status: 401, seen: [] }],
    ['a throw', (req) => req.user.name, { status: 500, seen: [] }],
    ['an answer', (_req, res) => res.status(401).send('who?'), { status: 401, text: 'who?', seen: [] }],
    ['a redirect', (_req, res) => res.redirect('/login'), { headers: { location: '/login' }, seen: [] }],
  ])('a guard with %s, at once or late', async (_name, guard, literal) => {
    await expectSame({ place, middleware: () => [guard] }, literal);
    await expectSame({ place, middleware: () => [(_req, _res, next) => setImmediate(next), guard] }, literal);
  });

  test.each([
    ['answers', (error, _req, res, _next) => res.status(400).send(error.message), { status: 400, text: 'refused' }],
    ['recovers', (_error, _req, _res, next) => next(), { status: 200, seen: [{}] }],
    ['fails anew', (_error, _req, _res, next) => next(failure(409)), { status: 409, seen: [] }],
  ])('an error handler that %s', (_name, onError, literal) =>
    expectSame({ place, middleware: () => [saying(failure(403)), saying('skipped'), onError] }, literal),
  );

  test("an error handler ahead of the handler does not get the handler's error", () =>
    expectSame(
      {
        place,
        middleware: () => [saying(), (_error, _req, res, _next) => res.send('caught')],
        handler: () => Promise.reject(failure(409)),
      },
      { status: 409 },
    ));

  test('HEAD runs the middleware of GET', () =>
    expectSame(
      { place, middleware: () => [saying(failure(403))], send: (client) => client.head('/orders/7') },
      { status: 403, seen: [] },
    ));
});

describe.each([LIST, FILTER])('%s', (place) => {
  test('middleware has the parameters and the route', () =>
    expectSame(
      { place, middleware: () => [(req, res) => res.json([req.params, req.route.path, req.baseUrl, req.url])] },
      { json: [{ id: '7' }, '/orders/:id', '', '/orders/7'] },
    ));

  test("the old route gets what a guard has set before next('route'), and the body", () =>
    expectSame(
      {
        ...{ place, route: 'POST /orders/:id', send: (client) => client.post('/orders/7').send({ a: 1 }) },
        middleware: () => [cors(), (req, _res, next) => next((req.tried = 'route'))],
        old: () => [express.json(), (req, res) => res.json([req.tried, req.body, req.params])],
      },
      { json: ['route', { a: 1 }, { id: '7' }], headers: { 'access-control-allow-origin': '*' } },
    ));

  test('a rejection is an error, on Express 4 too', async () => {
    const { after } = await bothWays({
      place,
      middleware: ({ isMoved }) => (isMoved ? [() => Promise.reject(failure(409))] : []),
    });
    expect(after).toMatchObject({ status: 409, seen: [] });
  });
});

describe('a filter, unlike a list,', () => {
  const answersAndGoesOn = (_req, res, next) => next(void res.status(401).send('who?'));
  const twice = (_req, _res, next) => [next(), next()];
  let slowly;
  // A Router takes one turn of the event loop to give a request up.
  const slow = (_req, res) =>
    (slowly = turn().then(() => turn())).then(() => res.headersSent || res.json({ done: true }));

  test.each([
    ['stops once it has answered', answersAndGoesOn, { text: 'who?', seen: [{}] }, { text: 'who?', seen: [] }],
    ['ignores a second next()', twice, { text: 'old route', seen: [{}] }, { json: { done: true }, seen: [{}] }],
  ])('%s', async (_name, middleware, asList, asFilter) => {
    jest.spyOn(console, 'error').mockImplementation();
    const options = { middleware: () => [middleware], handler: slow, settle: () => slowly };
    await expectSame({ ...options, place: LIST }, asList);
    expect((await bothWays({ ...options, place: FILTER })).after).toMatchObject(asFilter);
  });
});

import express from 'express';
import layouts from 'express-ejs-layouts';
import { Controller, ExpressController } from 'piko-express';
import { host, hostOf, pets } from '../express/host-routes';
import { folderWith } from '../support/files';
import { mount } from '../support/http';

const circular = {};
circular.self = circular;

const VALUES = Object.entries({
  nothing: undefined,
  null: null,
  'empty text': '',
  text: '<p>é</p>',
  true: true,
  false: false,
  zero: 0,
  number: 404,
  NaN: NaN,
  bigint: 1n,
  symbol: Symbol('s'),
  function: () => {},
  object: { a: '<é>', hidden: 1 },
  list: [1, null],
  date: new Date(0),
  map: new Map([[1, 2]]),
  error: new Error('x'),
  toJSON: { toJSON: () => 'own' },
  circular,
  buffer: Buffer.from([0, 255]),
  'empty buffer': Buffer.alloc(0),
  Uint8Array: new Uint8Array([1, 2]),
  ArrayBuffer: new ArrayBuffer(2),
  blob: new Blob(['a']),
  promise: Promise.resolve(1),
});

const PREPARATIONS = [
  () => {},
  (res) => res.status(201).type('text/plain; charset=latin1'),
  (res) => res.status(204),
  (res) => res.status(302).location('/there'),
  (res) => res.app.set('json spaces', 1).set('json escape', true),
];

/** Expects one answer from a plain handler and from an action, to GET, HEAD and a conditional GET. */
async function expectSame(plain, action, ...before) {
  let prepare;
  const piko = pets({ view: action });
  const client = await host(
    (router) => router.get('/old', plain).get('/new', piko.action('site/pet/view')),
    (_req, res, next) => (prepare(res), next()),
    ...before,
  );
  const bytes = (res, done) => res.toArray().then((chunks) => done(null, Buffer.concat(chunks).toString('latin1')));
  const answers = async (path) => {
    const first = await client.get(path).buffer().parse(bytes);
    const others = [await client.head(path), await client.get(path).set('If-None-Match', '*').buffer().parse(bytes)];
    return [first, ...others].map(({ res, body, headers: { date, ...headers } }) => {
      return { status: res.statusCode, reason: res.statusMessage, headers, body };
    });
  };
  const results = [];
  for (prepare of PREPARATIONS) {
    results.push(await answers('/pets/old'));
    expect(await answers('/pets/new')).toEqual(results.at(-1));
  }
  return results[0][0];
}

// Express 4 warns that res.send(404) is deprecated.
const ignoreWarning = () => {};
beforeAll(() => void process.on('deprecation', ignoreWarning));
afterAll(() => void process.off('deprecation', ignoreWarning));

test.each(VALUES)('send() of %s writes what res.send does', async (_name, value) => {
  await expectSame(
    (_req, res) => res.send(value),
    function () {
      return this.send(value);
    },
  );
});

test.each([200, 204, 304, 404])('send() with the status %i', async (status) => {
  const answer = await expectSame(
    (_req, res) => res.status(status).send('text'),
    function () {
      return this.send('text', status);
    },
  );
  expect(answer).toMatchObject({ status, body: [204, 304].includes(status) ? '' : 'text' });
});

test.each([200, 204, 205, 299, 302, 304, 404, 599])(
  'sendStatus(%i) writes what res.sendStatus does',
  async (status) => {
    const answer = await expectSame(
      (_req, res) => res.sendStatus(status),
      function () {
        return this.sendStatus(status);
      },
    );
    expect(answer.status).toBe(status);
  },
);

test.each(VALUES)('jsonResponse() of %s writes what res.json does', async (_name, value) => {
  await expectSame(
    (_req, res) => res.json(value),
    function () {
      return this.jsonResponse(value);
    },
  );
});

test.each([
  ['/é b?c=%20&d=%'],
  ['back'],
  [''],
  ['//example.test\\@a'],
  ['/a\r\nX: <b>'],
  [undefined],
  [new URL('http://example.test/a')],
  [['/a', '/b']],
  ['/moved', 301],
  ['/made', 201],
])('redirect(%j) writes what res.redirect does', async (...[url, status]) => {
  await expectSame(
    (_req, res) => (status ? res.redirect(status, url) : res.redirect(url)),
    function () {
      return this.redirect(url, status);
    },
  );
});

describe('render() writes what res.render does', () => {
  const views = folderWith({
    'layout.ejs': '<main><%- body %></main>',
    'page.ejs': '<%= name %> <%= local %>',
    'page.pug': 'p #{name} #{local}',
    'empty.ejs': '',
    'broken.ejs': '<%= no.such %>',
  });
  const plain = (_req, _res, next) => next();

  test.each([
    ['page.ejs', plain, /^é&lt; set$/],
    ['page.ejs', layouts, /^<main>é&lt; set<\/main>$/],
    ['page.pug', plain, /^<p>é&lt; set<\/p>$/],
    ['empty.ejs', plain, /^$/],
    ['missing.ejs', plain, /Failed to lookup view/],
    ['missing.ejs', layouts, /Failed to lookup view/],
    ['broken.ejs', plain, /no is not defined/],
  ])('for %s (%#)', async (view, middleware, expected) => {
    const setUp = (req, res, next) => {
      req.app.set('views', views).set('layout', 'layout.ejs');
      res.locals.local = 'set';
      middleware(req, res, next);
    };
    const answer = await expectSame(
      (_req, res) => res.render(view, { name: 'é<' }),
      function () {
        return this.render(view, { name: 'é<' });
      },
      setUp,
    );
    expect(Buffer.from(answer.body, 'latin1').toString()).toMatch(expected);
  });
});

test('a filter can read and change what send() and sendStatus() return', async () => {
  const process = async (request, handler) => {
    const response = await handler.handle(request);
    return response.withHeader('X-Seen', `${response.getStatusCode()} ${response.getBody()}`);
  };
  function view({ id }) {
    return id === 'status' ? this.sendStatus(403) : this.send({ id }, 201);
  }
  const client = await hostOf(view, { filters: { seen: { process } } });
  await client.get('/pets/7').expect(201, { id: '7' }).expect('X-Seen', '201 {"id":"7"}');
  await client.get('/pets/status').expect(403, 'Forbidden').expect('X-Seen', '403 Forbidden');
});

test('req and res are those of Express, and Controller has none of the new members', async () => {
  let given;
  function view() {
    setImmediate(() => this.res.json([this.req === given[0], this.res === given[1]]));
    this.res.status(201);
  }
  const client = await hostOf(view, {}, (req, res, next) => ((given = [req, res]), next()));
  await client.get('/pets/7').expect(201, [true, true]);
  const members = ['req', 'res', 'send', 'sendStatus', 'express'];
  expect(members.filter((name) => name in new Controller())).toEqual([]);
});

test.each([
  [ExpressController, 'page'],
  [Controller, '[page]'],
])('the layout of %p gives %s', async (Base, expected) => {
  const basePath = folderWith({ 'layouts/main.ejs': '[<%- content %>]' });
  await (await hostOf(() => 'page', { Base, basePath })).get('/pets/7').expect(200, expected);
});

describe('a query of more than 1,000 pairs', () => {
  const path = `/pets/7?page=2${'&a'.repeat(1000)}`;

  test("is left to Express while the action reads only the path's parameters", async () => {
    const client = await hostOf(function ({ id }) {
      return [id, this.req.query.page];
    });
    await client.get(path).expect(200, ['7', '2']);
  });

  test.each([
    ({ page }) => [page],
    (params) => ({ ...params }),
    (params) => ['page' in params],
    (params) => [Object.hasOwn(params, 'page')],
  ])('is refused once the action asks for more (%#)', async (view) => {
    await (await hostOf(view)).get(path).expect(400, /E_MALFORMED_QUERY/);
  });
});

describe.each(['a route of Express', 'a route of the layer'])('express() on %s', (place) => {
  function serveHandler(handler) {
    function view() {
      return this.express(handler);
    }
    if (place === 'a route of Express') return hostOf(view);
    return mount(pets({ view }, { routes: { '/pets/:id': 'site/pet/view' } }));
  }
  const error = Object.assign(new Error('refused'), { status: 409 });

  test.each([
    ['ignores the result', (req, res) => (setImmediate(() => res.send(req.params.id)), 'result'), 200, '7'],
    ['passes on next()', (_req, _res, next) => next(), 404, 'host 404'],
    ['passes on a late next()', (_req, _res, next) => void setTimeout(next, 1), 404, 'host 404'],
    ["passes on next('route')", (_req, _res, next) => next('route'), 404, 'host 404'],
    ['passes on next(error)', (_req, _res, next) => next(error), 409, /refused/],
    ['passes on a late error', (_req, _res, next) => void setTimeout(next, 1, error), 409, /refused/],
    ['passes on a rejection, on Express 4 too', () => Promise.reject(error), 409, /refused/],
    ['runs a Router', express.Router().use((_req, res) => res.send('router')), 200, 'router'],
  ])('%s', async (_name, handler, status, body) => {
    await (await serveHandler(handler)).get('/pets/7').expect(status, body);
  });

  test('names a handler that is no function', async () => {
    await (await serveHandler(undefined)).get('/pets/7').expect(500, /E_INVALID_OPTION: express\(\)/);
  });

  test('refuses an error handler, whose arguments would be shifted', async () => {
    await (
      await serveHandler((_error, _req, _res, _next) => {})
    )
      .get('/pets/7')
      .timeout(2000)
      .expect(500, /E_INVALID_OPTION/);
  });
});

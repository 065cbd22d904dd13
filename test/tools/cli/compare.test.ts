import { gzipSync } from 'node:zlib';
import { project } from './project';

/** A host whose routes have all moved. `actions` replaces some of the faithful ones. */
const host = (actions = '', ordersRoute = "[requireLogin, 'shop/order/index']") => `
  const express = require('express');
  const { Controller, Module, pikoRouter } = require('piko-express');
  const requireLogin = (req, res, next) => (req.get('Cookie') || req.get('Authorization') ? next() : res.sendStatus(401));
  const item = (id) => ({ id: Number(id), price: 5 });
  const page = (id, tag = 'h1') => '<main>\\n<' + tag + '>Page ' + id + '</' + tag + '>\\n</main>\\n';
  class Faithful extends Controller {
    indexAction() { return [{ total: 12 }]; }
    viewAction({ id }) { return item(id); }
    pageAction({ id }) { return page(id); }
    createAction() { return { ...this.request.getParsedBody() }; }
  }
  class Moved extends Faithful { ${actions} }
  const app = (module.exports = express());
  app.use(express.json(), express.urlencoded({ extended: false }));
  app.use((req, res, next) => {
    if (require('fs').existsSync('show')) console.log(JSON.stringify([req.method, req.url, req.headers, req.body]));
    next();
  });
  app.use(pikoRouter({
    modules: { shop: { class: Module, implicitRoutes: false, controllerMap: { item: Moved, order: Moved } } },
    routes: {
      'GET /items/:id': 'shop/item/view',
      'GET /pages/:id': 'shop/item/page',
      'GET /orders': ${ordersRoute},
      'POST /orders': 'shop/order/create',
    },
  }));
  app.get('/items/:id', (req, res) => res.json(item(req.params.id)));
  app.get('/pages/:id', (req, res) => res.send(page(req.params.id)));
  app.get('/orders', requireLogin, (req, res) => res.json([{ total: 12 }]));
  app.post('/orders', (req, res) => res.json({ ...req.body }));`;

const PRICE_AS_TEXT = 'viewAction({ id }) { return { ...item(id), price: "5.00" }; }';
const compare = (files, ...args) => project({ 'app.js': host(), ...files }).piko('compare', '--app', 'app.js', ...args);
const numbers = (length) => Array.from({ length }, (_, index) => index + 1);
const logged = (request) => `10.0.0.1 - ann [10/Oct/2026:13:55:36 -0700] "${request}" 200 2326`;
const har = (...requests) => JSON.stringify({ log: { entries: requests.map((request) => ({ request })) } }, null, 2);
const pairs = (object) => Object.entries(object).map(([name, value]) => ({ name, value }));

/** Runs the command, and adds each request that the app got, once. */
async function received(files, ...args) {
  const result = await compare({ show: '', ...files }, ...args, ...Object.keys(files));
  const requests = [...new Set(result.stderr.split('\n').filter(Boolean))].map((line) => JSON.parse(line));
  return { ...result, requests, urls: [...new Set(requests.map(([, url]) => url))].sort() };
}

describe('the output', () => {
  test('lists a lost guard first, then the other differences, and the exit code is 1', async () => {
    const output = `GET /orders  shop/order/index
  A guest now gets in: status of /orders
    - 401
    + 200

GET /items/:id  shop/item/view
  body.price of /items/1 and 39 more
    - 5
    + "5.00"

Unproven
  POST /orders: writes are not sent unless asked for

Same
  GET /pages/:id

Routes: 1 same, 2 different, 1 unproven.
`;
    const log = [...numbers(40).flatMap((id) => [`/items/${id}`, `/pages/${id}`]), '/orders'];
    const files = {
      'app.js': host(PRICE_AS_TEXT, "'shop/order/index'"),
      'access.log': log.map((url) => logged(`GET ${url} HTTP/1.1`)).join('\n'),
    };
    expect(await compare(files, 'access.log')).toEqual({ status: 1, stdout: output, stderr: '' });
  });

  test('of a faithful move ends with the counts, and the exit code is 0', async () => {
    const list = 'GET /items/1\nGET /pages/1\nGET /orders\nPOST /orders';
    const { status, stdout } = await compare({ list }, 'list', '--header', 'Cookie: sid=1', '--writes');
    expect([status, stdout.split('\n').at(-2)]).toEqual([0, 'Routes: 4 same, 0 different, 0 unproven.']);
  });

  test('shows the same difference on 500 URLs once, and another beside it', async () => {
    const app = host('pageAction({ id }) { return id === "500" ? page(id) + "Sale" : page(id, "h2"); }');
    const list = numbers(501).map((id) => `/pages/${id}`);
    const { stdout } = await compare({ 'app.js': app, list: list.join('\n') }, 'list', '--limit', '1000');
    expect(stdout.match(/^ +[-+] .*/gm).map((line) => line.trim())).toEqual([
      '- <h1>Page 1</h1>',
      '+ <h2>Page 1</h2>',
      '+ Sale',
    ]);
    expect(stdout).toContain('/pages/1 and 499 more');
  }, 60_000);

  test('leaves out the URLs of an old route that has been deleted', async () => {
    const app = host().replace(/app\.get\('\/items.*/, '');
    const log = ['/items/1', '/pages/1'].map((url) => logged(`GET ${url} HTTP/1.1`)).join('\n');
    const { status, stdout } = await compare({ 'app.js': app, log }, 'log', '--header', 'Cookie: sid=1');
    expect([status, stdout]).toEqual([0, expect.stringContaining('Same\n  GET /pages/:id')]);
    expect(stdout).not.toContain('/items');
  });

  test('--json has every difference, and --ignore leaves one out', async () => {
    const files = { 'app.js': host(PRICE_AS_TEXT), list: '/items/1\n/items/2\nnonsense' };
    const { status, stdout } = await compare(files, 'list', '--json');
    expect({ status, ...JSON.parse(stdout) }).toMatchObject({
      status: 1,
      same: false,
      differences: ['/items/1', '/items/2'].map((url) => ({ url, where: 'body.price', before: 5, after: '5.00' })),
      skipped: [{ file: 'list', unit: 'line', count: 1, first: [3] }],
    });
    expect((await compare(files, 'list', '--ignore', 'body.price')).status).toBe(0);
  });

  test.each([[[]], [['--json']]])('with %j repeats no cookie or token', async (flags) => {
    const echo = `viewAction({ id }) {
      const { headers, url } = this.request.req;
      return { ...item(id), echo: [headers.cookie, headers.authorization, headers['x-api-key'], url].join(), user: { accessToken: 'HUSH-made' } };
    }`;
    const files = {
      'app.js': host(echo),
      list: '/items/1?access_token=HUSH-query&page=2\nCookie: sid=HUSH-line',
      har: har({ method: 'GET', url: 'https://shop.test/items/2', headers: pairs({ cookie: 'sid=HUSH-recorded' }) }),
    };
    const headers = ['--header', 'Authorization: Bearer HUSH-bearer', '--header', 'X-Api-Key: HUSH-key'];
    const { status, stdout, stderr } = await compare(files, 'list', 'har', ...headers, ...flags);
    expect([status, stdout]).toEqual([1, expect.stringContaining('&page=2')]);
    expect(stdout + stderr).not.toContain('HUSH');
  });

  test("does not let an answer's text work the terminal", async () => {
    const app = host('pageAction({ id }) { return page(id) + "\\x1b[2J"; }');
    expect((await compare({ 'app.js': app, list: '/pages/1' }, 'list')).stdout).toContain('+ \\x1b[2J');
  });

  test.each([
    [[], '\\x9b\\u202e'],
    [['--json'], '\\u009b\\u202e'],
  ])('with %j escapes a C1 control and a change of direction', async (flags, escaped) => {
    const app = host('pageAction({ id }) { return page(id) + "\\u009b\\u202e"; }');
    const { stdout } = await compare({ 'app.js': app, list: '/pages/1' }, 'list', ...flags);
    expect(stdout).toContain(escaped);
    expect(stdout).not.toMatch(/[\u009b\u202e]/);
  });
});

describe('files of requests', () => {
  test('are read in each encoding, with each line ending, gzipped or not', async () => {
    const utf16 = (text) => Buffer.from(text, 'utf16le');
    const forms = {
      crlf: (text) => text.replaceAll('\n', '\r\n'),
      cr: (text) => text.replaceAll('\n', '\r'),
      bom: (text) => `\uFEFF${text}`,
      le: (text) => utf16(`\uFEFF${text}`),
      be: (text) => utf16(`\uFEFF${text}`).swap16(),
      bare: utf16,
      gzip: (text) => gzipSync(utf16(`\uFEFF${text}`)),
    };
    const kinds = {
      list: (url) => `GET ${url}\n# a comment\n`,
      log: (url) => `${logged(`GET ${url} HTTP/1.1`)}\n\n`,
      har: (url) => `\n${har({ method: 'GET', url: `https://shop.test${url}` })}`,
    };
    const files = Object.entries(forms).flatMap(([form, save]) =>
      Object.entries(kinds).map(([kind, write]) => [`${kind}-${form}`, save(write(`/items/é-${kind}-${form}`))]),
    );
    const { urls, stdout } = await received(Object.fromEntries(files));
    expect(urls).toEqual(files.map(([name]) => `/items/%C3%A9-${name}`).sort());
    expect(stdout).not.toContain('Skipped');
  });

  test('give only a path, and their other lines are counted and named', async () => {
    const lines = [
      `${logged('GET /items/1?q=\\"caf\\xC3\\xA9\\" HTTP/2.0')} "https://shop.test/" "[x] \\"GET /items/9 HTTP/1.1\\""`,
      logged('GET http://127.0.0.1:1/items/2 HTTP/1.1'),
      logged('\\x16\\x03\\x01'),
      `${logged('-')} "[x] "GET /items/9 HTTP/1.1"`,
      logged('CONNECT 127.0.0.1:1 HTTP/1.1'),
      '  get\t/items/3  # lower case',
      'http://ann:secret@127.0.0.1:1/items/4#top',
      'FETCH /items/9',
    ];
    const { urls, stdout } = await received({ log: lines.join('\n') });
    expect(urls).toEqual(['/items/1?q=%22caf%C3%A9%22', '/items/2', '/items/3', '/items/4']);
    expect(stdout).toContain('Skipped in log, as not a request: lines 3, 4, 5, 8.');
  });

  test('a HAR export gives bodies and headers, but not those of its host or cache', async () => {
    const recorded = {
      ':authority': 'shop.test',
      Host: 'shop.test',
      'If-None-Match': '*',
      'X-Shop': 'a',
      cookie: 'a=1',
    };
    const post = (postData) => ({ method: 'POST', url: 'https://shop.test/orders', postData });
    const files = {
      har: har(
        { method: 'GET', url: 'https://shop.test/items/1', headers: [...pairs(recorded), ...pairs({ cookie: 'b=2' })] },
        { method: 'GET', url: 'data:image/png;base64,AAAA' },
        post({ mimeType: 'application/json', text: '{"dish":"crêpe"}' }),
        post({ mimeType: 'application/x-www-form-urlencoded', params: pairs({ dish: 'pie' }) }),
      ),
    };
    const bodies = ({ requests }) => requests.flatMap(([method, , , body]) => (method === 'POST' ? body.dish : []));
    const result = await received(files, '--writes', '--header', 'x-shop: b');
    const [, , headers] = result.requests.find(([, , { cookie }]) => cookie);
    expect(headers).toMatchObject({ host: expect.stringMatching(/^127/), cookie: 'a=1; b=2', 'x-shop': 'b' });
    expect(headers).not.toHaveProperty('if-none-match');
    expect(bodies(result).sort()).toEqual(['crêpe', 'pie']);
    expect(result.stdout).toContain('Skipped in har, as not a request: entry 2.');
    expect(bodies(await received(files))).toEqual([]);
  });

  test("morgan's formats, pino-http's and those of AWS load balancers are read", async () => {
    const balancer = '10.0.0.1:2817 10.0.0.2:80 0.000 0.001 0.000 200 200 34 366';
    const lines = [
      '{"level":30,"msg":"listening"}',
      '{"level":30,"req":{"id":1,"method":"GET","url":"/items/1","headers":{}},"res":{"statusCode":200}}',
      '\x1b[0mGET /items/2 \x1b[32m200\x1b[0m 2.114 ms - 18\x1b[0m',
      '\x1b[0mGET /items/3 \x1b[0m-\x1b[0m - ms - -\x1b[0m',
      '::1 - GET /items/4?q=\\"a HTTP/1.1 200 18 - 0.412 ms',
      'web-1  | GET /items/5 304 - - 0.412 ms',
      `${logged('GET /items/6?q="a" HTTP/1.1')} "-" "curl/8"`,
      `h2 2026-07-02T22:23:00.186641Z app/shop/50dc ${balancer} "GET https://shop.test:443/items/7?a=b HTTP/2.0" "curl/8" - -`,
      `2026-05-13T23:39:43.945958Z shop ${balancer} "GET http://shop.test:80/items/8 HTTP/1.1" "curl/8" - -`,
      '{"level":"http","message":"GET /items/9 200 18 - 0.412 ms\\n"}',
      'Error: GET /items/10 failed',
    ];
    const { urls, stdout } = await received({ log: lines.join('\n') });
    expect(urls).toEqual([1, 2, 3, '4?q=%22a', 5, '6?q=%22a%22', '7?a=b', 8, 9].map((id) => `/items/${id}`));
    expect(stdout).toContain('Skipped in log, as not a request: lines 1, 11.');
  });

  test("a HAR export's Origin, Referer and list of cookies are sent", async () => {
    const headers = { origin: 'https://front.test', referer: 'https://front.test/cart' };
    const request = { method: 'GET', url: '/items/1', headers: pairs(headers), cookies: pairs({ a: '1', b: '2' }) };
    const { requests } = await received({ har: har(request, { ...request, url: 'https://front.test/items/2' }) });
    expect(requests[0][2]).toMatchObject({ ...headers, cookie: 'a=1; b=2' });
    const siteOf = (path) => requests.find(([, url]) => url === path)[2]['sec-fetch-site'];
    expect(['/items/1', '/items/2'].map(siteOf)).toEqual([undefined, 'same-origin']);
  });

  test("a HAR export's upload is rebuilt from its fields, and is not sent without its content", async () => {
    const multer = `require(${JSON.stringify(require.resolve('multer'))})().any()`;
    const show = '(req, res, next) => { console.log(req.body.title, `${req.files[0].buffer}`); next(); }';
    const app = host().replace('app.use(pikoRouter', `app.use(${multer}, ${show}); $&`);
    const mimeType = 'multipart/form-data; boundary=recorded';
    const post = (postData, headers) => ({ method: 'POST', url: '/orders', postData, headers: pairs({ ...headers }) });
    const upload = (value) =>
      post({ mimeType, params: [...pairs({ title: 'crêpe' }), { name: 'f', fileName: 'a.txt', value }] });
    const cut = [
      upload(undefined),
      upload('(binary)'),
      post({ mimeType, text: '--recorded--' }, { 'Content-Length': '900' }),
      post(undefined, { 'Content-Type': 'application/json', 'Content-Length': '900' }),
    ];
    const whole = await compare({ 'app.js': app, har: har(upload('hello')) }, 'har', '--writes');
    expect(whole.stderr).toContain('crêpe hello');
    const { stdout } = await compare({ har: har(...cut) }, 'har', '--writes');
    expect(stdout).toContain('POST /orders: no request was for it');
    expect(stdout).toContain('Skipped in har, as the body was not recorded: entries 1, 2, 3, 4.');
  });

  test('of 100,000 lines, --limit requests for each route are sent', async () => {
    const lines = numbers(100_000).map((id) => (id % 1000 ? logged(`GET /items/${id} HTTP/1.1`) : 'restarted'));
    const log = gzipSync([...lines, logged('GET /pages/1 HTTP/1.1')].join('\r\n'));
    const { urls, stdout } = await received({ log }, '--limit', '2');
    expect(urls).toEqual(['/items/1', '/items/2', '/pages/1']);
    expect(stdout).toMatch(/lines 1000, 2000, .*, 10000 and 90 more\./);
  }, 60_000);
});

describe('--setup', () => {
  test('gives the app and the options, and the flags add to them', async () => {
    const setup = `module.exports = {
      app: async () => require('./app.js'),
      requests: ['/items/1', '/orders'],
      headers: { cookie: 'sid=1' },
      ignore: ['body.price'],
    };`;
    const files = { 'app.js': host(PRICE_AS_TEXT), 'setup.js': setup, list: '/pages/1' };
    const { status, stdout } = await project(files).piko('compare', '--setup', 'setup.js', 'list', '--header', 'a: b');
    expect([status, stdout.split('\n').at(-2)]).toEqual([0, 'Routes: 3 same, 0 different, 1 unproven.']);
  });

  test('the output names the user, the row and the host that a route called', async () => {
    const setup = `
      const { Sequelize } = require(${JSON.stringify(require.resolve('sequelize'))});
      const db = (globalThis.db = new Sequelize('sqlite::memory:', { logging: false }));
      module.exports = async () => {
        await db.query('CREATE TABLE stock (id INTEGER PRIMARY KEY, amount INTEGER)');
        const mock = require('express')().use((req, res) => res.end()).listen(0, '127.0.0.1');
        await require('node:events').once(mock, 'listening');
        globalThis.bank = 'http://127.0.0.1:' + mock.address().port;
        const reset = () => db.query('REPLACE INTO stock VALUES (7, 10)');
        return { db, reset, users: { admin: { cookie: 'sid=1' } }, requests: ['/orders'] };
      };`;
    const take = (amount) => `await fetch(bank); await db.query('UPDATE stock SET amount = ${amount}');`;
    const app = host(`async indexAction() { ${take(8)} return super.indexAction(); }`)
      .replace('(module.exports = express())', 'express(); app.listen(0, "127.0.0.1")')
      .replace(
        '(req, res) => res.json([{ total: 12 }])',
        `async (req, res) => { ${take(9)} res.json([{ total: 12 }]); }`,
      );
    const { status, stdout } = await compare({ 'app.js': app, 'setup.js': setup }, '--setup', 'setup.js');
    expect(stdout).toContain('db.stock.7.amount of /orders, as admin\n    - 9\n    + 8');
    expect(stdout).toMatch(/Called another host\n {2}GET \/orders: 127\.0\.0\.1:\d+\n.* skip: \["GET \/orders"\]/);
    expect(status).toBe(1);
  });

  test('--strict fails unless every route is proven', async () => {
    const files = { 'setup.js': "module.exports = { headers: { cookie: 'sid=1' }, state: () => ({}) };" };
    const run = async (...flags) => {
      const { status, stdout } = await compare(files, '--setup', 'setup.js', '--strict', ...flags);
      return [status, stdout.split('\n').at(-2)];
    };
    expect(await run()).toEqual([1, 'Not proven.']);
    expect(await run('--writes')).toEqual([0, 'Proven.']);
  });
});

test.each([
  [['--setup', 's.js'], { 's.js': 'module.exports = { skips: [] };' }, 'unknown option "skips". Did you mean "skip"?'],
  [['--setup', 's.js'], { 's.js': 'const db = 1;' }, 's.js must export the options'],
  [['--setup', 's.js'], { 's.js': 'module.exports = { app() {} };' }, 'give the app in one way'],
  [['missing.log'], {}, 'there is no file'],
  [['file'], { file: 'Dear diary\n' }, 'there is no request in file.'],
  [['file'], { file: '{"name":"shop"}' }, 'file cannot be read: it is JSON, but has no request in "log.entries"'],
  [['file'], { file: har({ method: 'GET', url: '/items/1' }).slice(0, -9) }, 'is not one whole JSON value'],
  [['file'], { file: gzipSync('GET /items/1\n').subarray(0, -9) }, 'its gzip is damaged or cut short'],
  [['--limit', '0'], {}, '--limit takes a whole number'],
  [['--header', 'Cookie:', 'sid=HUSH'], {}, '--header takes a name and a value'],
  [['--header', 'sid=HUSH'], {}, '--header takes a name and a value'],
])('mistake %#, with %j, is explained', async (args, files, message) => {
  const result = await compare(files, ...args);
  expect(result).toEqual({ status: 1, stdout: '', stderr: expect.stringContaining(message) });
  expect(result.stderr).not.toMatch(/HUSH|\n +at /);
});

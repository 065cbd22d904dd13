import { appWith, caseName, controllerOf, moveThrough, routesFile } from './rewriting-app';

const fn = (body) => `(req, res, next) => {\n  ${body}\n}`;
const CATCH_ASYNC = 'const wrap = (fn) => (req, res, next) => Promise.resolve(fn(req, res, next)).catch(next);';

// Each row is a handler, the code that its action must have, and what its file declares.
const REWRITTEN = [
  ['(req, res) => res.json({ a: 1 })', '  indexAction() {\n    return { a: 1 };\n  }'],
  [fn('res.send([1]);'), 'return [1];'],
  [fn("res.json('text');"), "return this.jsonResponse('text');"],
  [fn('res.json(null);'), 'return this.jsonResponse(null);'],
  [fn('res.json({ then: 1 });'), 'return this.jsonResponse({ then: 1 });'],
  [fn('res.status(201).json(req.query);'), 'const { req } = this;\n    return this.jsonResponse(req.query, 201);'],
  [fn("res.status(404).send('No');"), "return this.send('No', 404);"],
  [
    fn('res.status(201).json(req.query.no.such);'),
    'res.status(201);\n    return this.jsonResponse(req.query.no.such);',
  ],
  [fn('res.status(201).json(misspelt);'), 'res.status(201);'],
  [fn('res.status(404);\n  res.status(200).json(req.query.no.such);'), 'res.status(200);'],
  [fn('res.sendStatus(204);'), 'return this.sendStatus(204);'],
  [fn("res.redirect(301, '/a');"), "return this.redirect('/a', 301);"],
  [fn("next(new Error('no'));"), "throw new Error('no');"],
  [
    fn('const error = req.query.a;\n  if (error) return next(error);\n  next();'),
    'if (error) throw error;\n    return this.pass();',
  ],
  [fn("const signal = req.query.a && 'route';\n  if (signal) return next(signal);\n  res.end();"), 'throw signal;'],
  [
    fn('try {\n    res.json([req.query.a.length]);\n  } catch (error) {\n    next(error);\n  }'),
    'this;\n    return [req.query.a.length];\n  }',
  ],
  ['wrap(async (req, res) => res.json([req.query.a.length]))', 'async indexAction() {', CATCH_ASYNC],
  ['({ query }, response) => response.json([query])', 'const { query } = this.req;'],
  [fn('res.send(`a\n  b\u2028c`);'), 'this.send(`a\n  b\u2028c`)'],
  [fn('var a = early();\n  res.json({ a });\n  function early() { return 1; }'), 'return { a };'],
  [
    '(req, res) => {\n  [1].at(0)\n  if (req.query.a) return res.json([1])\n  ;[2].at(0)\n  if (req.query.b) res.json([2]); else res.json([3])\n}',
    ';[1].at(0)',
    '0\n'.repeat(9),
  ],
];

// Each row is a handler, the reason that the command gives, and what its file declares.
const KEPT = [
  [fn('setImmediate(() => res.json([]));'), 'answers in a callback'],
  [fn('reply(res);'), 'hands res to other code', 'const reply = (res) => res.json([]);'],
  [fn('setImmediate(next);'), 'hands next to other code'],
  [fn('res.json(list);\n  list.push(1);'), 'code runs after its answer', 'const list = [];'],
  [fn('try { res.json(list); } finally { list.push(1); }'), '"finally"', 'const list = [];'],
  [fn("try { next(new Error('a')); } catch { res.json([]); }"), 'next(error) inside a "try"'],
  [fn("try { res.json({ id: 1n }); } catch { res.send('caught'); }"), 'cannot be written as JSON'],
  [fn('next(req.query.a);'), 'may be no error'],
  [fn("try { throw new Error('a'); } catch ({ cause }) { next(cause); }"), 'may be no error'],
  [fn("if (req.query.a) var error = new Error('a');\n  else return next(error);\n  res.end();"), 'may be no error'],
  [fn("next('route');"), "next('route')"],
  [fn('if (req.query) res.json([]);'), 'ends without an answer'],
  [fn('if (!req.query) return;\n  res.json([]);'), 'return without an answer'],
  [fn('req.query ? res.json([]) : next();'), 'result of an answer'],
  [fn('req.res.status(201);\n  res.json([]);'), 'through req'],
  [fn("res.write('a');\n  res.end();"), 'res.write'],
  [fn("res.end('a');"), 'no equal of'],
  [fn('res.sendStatus(200 + 1);'), 'status that is computed'],
  [
    fn('res.sendStatus(ReasonPhrases.OK);'),
    'status that is computed',
    "const { ReasonPhrases } = require('http-status-codes');",
  ],
  [fn('out: { res.json([]); }'), 'labelled'],
  [fn('const list = [];\n  [1].forEach(async (n) => list.push(await n));\n  res.json(list);'), 'does not wait for'],
  ["({ query }, res) => { query = 'other'; res.json([query]); }", 'assigned again'],
  ['function again(req, res) { res.json([again.length]); }', 'calls itself'],
  ['function (req, res) { res.json([arguments.length]); }', 'strict mode'],
  [fn('leaked = 1;\n  res.json([leaked]);'), 'strict mode'],
  [fn("req.ip = 'a';\n  res.json([]);"), 'strict mode'],
  [fn('res.json([010]);'), 'strict mode'],
  [fn('fixed.a = 2;\n  res.json(fixed);'), 'strict mode', 'const fixed = Object.freeze({ a: 1 });'],
  [fn('res.json([(function () { return typeof this; })()]);'), 'strict mode'],
  [fn('{ function inner() {} }\n  res.json([typeof inner]);'), 'strict mode'],
  [
    `tag(${fn('res.json([]);')})`,
    'wrapper does more',
    "const tag = (fn) => (req, res) => fn(req, res.set('X-A', 'a'));",
  ],
  [
    `counted(${fn('res.json([]);')})`,
    'wrapper may hold state',
    "function counted(fn) { let n = 0; return (req, res) => fn(req, res.set('X-N', ++n)); }",
  ],
  [
    `counted(${fn('res.json([]);')})`,
    'wrapper may hold state',
    "const counted = (fn) => (req, res) => fn(req, res.set('X-N', (fn.n = (fn.n ?? 0) + 1)));",
  ],
];

const LEFT = [
  [`function (req, res) { res.json([typeof this]); }`, 'uses "this"'],
  [fn('res.json([typeof router]);'), 'the app or a Router'],
  [fn('res.json([typeof module]);'), '"module"'],
  [fn("res.json([typeof require(req.query.no ?? 'node:os')]);"), 'path is computed'],
  [fn('res.json([arguments.length]);'), '"arguments"'],
  [fn('res.json([inBlock()]);'), '"inBlock"', '{ function inBlock() { return 1; } }'],
  [fn('pick = () => 2;\n  res.json([pick()]);'), '"pick"', 'let pick = () => 1;'],
];

const CASES = [...REWRITTEN, ...KEPT, ...LEFT];
const pathsOf = (name) => [`/${name}`, `/${name}?a=1`];

function appOf(cases) {
  const routes = cases.map(([handler, , declared = ''], at) => [
    caseName(at),
    routesFile(`${declared}\nrouter.get('/', ${handler});`),
  ]);
  const files = { 'node_modules/http-status-codes/index.js': "exports.ReasonPhrases = { OK: '200' };" };
  return appWith(
    Object.fromEntries(routes),
    routes.flatMap(([name]) => pathsOf(name)),
    { files },
  );
}

describe('piko move', () => {
  const app = appOf(CASES);
  let result;
  beforeAll(async () => (result = await moveThrough(app)), 180_000);

  /** Expects the same answers at each stage, and returns what the command said of the route. */
  function checked(row) {
    const name = caseName(CASES.indexOf(row));
    for (const path of pathsOf(name)) {
      expect(result.before[path][0]).toHaveProperty('status');
      expect(result.moved[path]).toEqual(result.before[path]);
      expect(result.finished[path]).toEqual(result.before[path]);
    }
    return result.routes.find(({ file }) => file === `routes/${name}.js`);
  }
  const titled = (rows) => rows.map((row) => [row[0].replace(/\s+/g, ' '), row]);

  it.each(titled(REWRITTEN))('rewrites %s', (_title, row) => {
    const route = checked(row);
    expect([route.outcome, route.reason]).toEqual(['rewritten', undefined]);
    expect(controllerOf(app, route)).toContain(row[1]);
  });

  it.each(titled(KEPT))('keeps %s', (_title, row) => {
    expect(checked(row)).toMatchObject({ outcome: 'kept', reason: expect.stringContaining(row[1]) });
  });

  it.each(titled(LEFT))('leaves %s', (_title, row) => {
    expect(checked(row)).toMatchObject({ outcome: 'left', reason: expect.stringContaining(row[1]) });
  });
});

it('--keep copies each handler word for word', async () => {
  const app = appOf(REWRITTEN);
  const { routes, before, moved, finished } = await moveThrough(app, '--keep');
  expect(new Set(routes.map(({ outcome }) => outcome))).toEqual(new Set(['kept']));
  expect(controllerOf(app, routes[0])).toContain('return this.express((req, res) => res.json({ a: 1 }));');
  expect(moved).toEqual(before);
  expect(finished).toEqual(before);
}, 180_000);

it('a handler that cannot be copied is called by its name, or left with what would help', async () => {
  const code = `
    const { Base, pets } = require('../lib/pets');
    const { cache } = require('./other');
    router.get('/this', pets.own.bind(pets));
    router.get('/subclass', new Base().list);
    router.get('/cycle', (req, res) => res.json([cache]));
    router.get('/package', express.static('public'));
    router.get('/error', (error, req, res, next) => next(error));
    (function (local) { router.get('/local', (req, res) => res.json([local])); })(1);`;
  const lib = `
    class Base { list(req, res) { res.json(['base']); } }
    class Pets extends Base { hits = 0; own(req, res) { res.json([++this.hits]); } }
    module.exports = { Base, pets: new Pets() };`;
  const other = routesFile("router.cache = 1;\nrouter.get('/', (req, res) => res.json([]));");
  const paths = ['this', 'subclass', 'cycle', 'local'].map((path) => `/pets/${path}`);
  const app = appWith({ pets: routesFile(code), other }, paths, { files: { 'lib/pets.js': lib } });
  const { routes, before, moved, finished } = await moveThrough(app);
  expect(Object.fromEntries(routes.map(({ path, outcome, reason }) => [path, `${outcome}: ${reason}`]))).toMatchObject({
    '/this': 'kept: it uses "this"',
    '/subclass': expect.stringContaining('left: it is a method that a subclass may replace'),
    '/cycle': expect.stringMatching(/^left: .* could make a cycle/),
    '/package': expect.stringContaining('left: its handler comes from express'),
    '/error': expect.stringContaining('left: it ends in an error handler'),
    '/local': expect.stringContaining('left: it uses "local", a local variable'),
  });
  expect(moved).toEqual(before);
  expect(finished).toEqual(before);
}, 180_000);

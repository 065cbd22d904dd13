import express from 'express';
import fc from 'fast-check';
import { ExpressController } from 'piko-express';
import { serve } from '../support/http';
import { site } from '../support/site';
import { check } from './seeded';

const isExpress5 = !('query' in express);

const seen = (req, id) => ({
  id,
  params: req.params,
  query: req.query,
  body: req.body ?? null,
  place: [req.baseUrl, req.url, String(req.route?.path)],
  trail: req.trail,
});
const later = (task) => void setImmediate(task);
const fail = (thrown) => {
  throw thrown;
};

/** What a route's last function may do. */
const ENDINGS = {
  json: (req, res, _next, id) => res.json(seen(req, id)),
  text: (_req, res, _next, id) => void res.status(201).set('X-Id', id).send(id),
  redirect: (_req, res, _next, id) => res.cookie('id', id).redirect(303, `/${id}`),
  pieces: (_req, res, _next, id) => (res.write(id), later(() => res.end('end'))),
  late: (req, res, _next, id) => later(() => res.status(202).json(seen(req, id))),
  awaited: async (req, res, _next, id) => (await new Promise(setImmediate), res.json(seen(req, id))),
  returnsValue: (_req, res, _next, id) => (later(() => res.send(id)), { ignored: true }),
  next: (_req, res, next, id) => (res.status(203).set('X-Id', id), next()),
  lateNext: (_req, _res, next) => later(next),
  nextRoute: (_req, _res, next) => next('route'),
  nextRouter: (_req, _res, next) => next('router'),
  nextError: (_req, _res, next, id) => next(Object.assign(new Error(id), { status: 409 })),
  nextObject: (_req, _res, next, id) => next({ status: 401, id }),
  lateError: (_req, _res, next, id) => later(() => next(new Error(id))),
  throwsError: (_req, _res, _next, id) => fail(new TypeError(id)),
  throwsText: (_req, _res, _next, id) => fail(id),
  throwsObject: (_req, _res, _next, id) => fail({ status: 418, id }),
  throwsRoute: () => fail('route'),
  missingFile: (_req, res) => res.sendFile('missing.txt', { root: __dirname }),
  answersThenNext: (_req, res, next, id) => (res.send(id), next()),
  answersThenThrows: (_req, res, _next, id) => (res.send(id), fail(new Error(id))),
  // On Express 4 a rejection is unhandled, so there is no answer to compare with.
  ...(isExpress5 && { rejects: async (_req, _res, _next, id) => fail(new Error(id)) }),
};

const GUARDS = {
  allows: (_req, _res, next) => next(),
  allowsLate: (_req, _res, next) => later(next),
  refuses: (req, res, next) => (req.query.key || res.headersSent ? next() : res.sendStatus(403)),
  fails: (req, _res, next) => next(req.query.key ? undefined : new Error('guard')),
  skipsRoute: (req, _res, next) => next(req.query.key ? undefined : 'route'),
  leavesRouter: (req, _res, next) => next(req.query.key ? undefined : 'router'),
  json: express.json(),
  form: express.urlencoded({ extended: false }),
  text: express.text({ type: '*/*' }),
};

const PARAMS = {
  loads: (req, _res, next, value) => ((req.params.id = `loaded ${value}`), next()),
  fails: (_req, _res, next, value) => next(value === '7' ? undefined : new Error('param')),
  skips: (_req, _res, next, value) => next(value === '7' ? undefined : 'route'),
};

const described = (error) => (error instanceof Error ? [error.name, error.message] : error);

const CATCHERS = {
  answers: (error, req, res, id) => res.status(error.status ?? 500).json([described(error), seen(req, id)]),
  passesOn: (error, _req, _res, _id, next) => next(error),
  recovers: (_error, _req, _res, _id, next) => next(),
};

const keyOf = (table) => fc.constantFrom(...Object.keys(table));
const verb = fc.constantFrom('get', 'post', 'all', 'all');
const steps = fc.record({
  verb,
  guards: fc.array(keyOf(GUARDS), { maxLength: 2 }),
  ending: keyOf(ENDINGS),
  catcher: fc.option(keyOf(CATCHERS), { freq: 2 }),
});
const route = fc.record({
  kind: fc.constant('route'),
  path: fc.constantFrom('/', '/a', '/a/', '/:id', '/:id', '/a/:id', '/:kind/:id', /^\/(\d+)$/, /a/, /.*/),
  isChain: fc.boolean(),
  chain: fc.array(steps, { minLength: 1, maxLength: 3 }),
});
const { router: apps } = fc.letrec((tie) => ({
  router: fc.record({
    options: fc.record({ strict: fc.boolean(), caseSensitive: fc.boolean(), mergeParams: fc.boolean() }),
    entries: fc.array(tie('entry'), { minLength: 2, maxLength: 6 }),
  }),
  entry: fc.oneof(
    { maxDepth: 2, depthIdentifier: 'routers' },
    { arbitrary: route, weight: 5 },
    fc.record({ kind: fc.constant('use'), path: fc.constantFrom('/', '/a'), guard: keyOf(GUARDS) }),
    fc.record({ kind: fc.constant('param'), callback: keyOf(PARAMS) }),
    fc.record({ kind: fc.constant('catcher'), catcher: keyOf(CATCHERS) }),
    {
      weight: 2,
      arbitrary: fc.record({
        kind: fc.constant('mount'),
        paths: fc.subarray(['/', '/a', '/:org'], { minLength: 1, maxLength: 2 }),
        router: tie('router'),
      }),
    },
  ),
}));
const requests = fc.record({
  method: fc.constantFrom('get', 'get', 'post', 'post', 'head', 'options'),
  path: fc.constantFrom('/', '/a', '/A', '/a/', '/7', '/a/7', '/a/8/', '/a/a/7', '/caf%C3%A9', '/%E9'),
  query: fc.constantFrom('', '?key=1', '?key=1&id=2&id=3', '?key=1&a[b]=%E9', `?key=1${'&a'.repeat(1001)}`),
  body: fc.constantFrom(['json', '{"a":1}'], ['json', '{'], ['form', 'a=1'], ['text', 'words']),
});

/** Builds the app that `plan` describes. `wrap` gets each route's last function, and `log` the name of all that runs. */
function build(plan, wrap, log) {
  let count = 0;
  const noted = (kind, run) => {
    const id = `${kind}-${count++}`;
    return (req, res, next) => {
      log.push(id);
      (req.trail ??= []).push(id);
      return run(req, res, next, id);
    };
  };
  const guard = (name) => noted('guard', (req, res, next) => GUARDS[name](req, res, next));
  // Once an answer has begun, a second one would throw from a timer and end the process.
  const ending = (name) => noted('ending', (...args) => (args[1].headersSent ? undefined : ENDINGS[name](...args)));
  const catcher = (name) => {
    const id = `catcher-${count++}`;
    return (error, req, res, next) => {
      log.push([id, described(error)]);
      if (!res.headersSent) CATCHERS[name](error, req, res, id, next);
    };
  };
  const fill = (router, entries) => {
    for (const entry of entries) {
      if (entry.kind === 'use') router.use(entry.path, guard(entry.guard));
      if (entry.kind === 'param') router.param('id', PARAMS[entry.callback]);
      if (entry.kind === 'catcher') router.use(catcher(entry.catcher));
      if (entry.kind === 'mount') {
        const inner = fill(express.Router(entry.router.options), entry.router.entries);
        for (const path of entry.paths) router.use(path, inner);
      }
      if (entry.kind !== 'route') continue;
      const chained = entry.isChain && router.route(entry.path);
      for (const each of entry.chain) {
        const list = [...each.guards.map(guard), wrap(ending(each.ending))];
        if (each.catcher) list.push(catcher(each.catcher));
        if (chained) chained[each.verb](list);
        else router[each.verb](entry.path, list);
      }
    }
    return router;
  };
  const app = express().set('strict routing', plan.options.strict);
  app.set('case sensitive routing', plan.options.caseSensitive);
  return fill(app, plan.entries).use(catcher('answers'));
}

async function answerOf(client, log, { method, path, query, body: [type, text] }) {
  const request = client[method](path + query);
  const response = await (method === 'post' ? request.type(type).send(text) : request);
  const { date, ...headers } = response.headers;
  return { status: response.status, headers, text: response.text, log: log.splice(0) };
}

test('an app answers the same when each last function of a route is run by an action', async () => {
  let actionsRun = 0;
  const statuses = new Set();
  const property = fc.asyncProperty(apps, fc.array(requests, { minLength: 8, maxLength: 8 }), async (plan, sent) => {
    const [oldLog, newLog] = [[], []];
    let ran = 0;
    class MovedController extends ExpressController {}
    const piko = site({ moved: MovedController });
    let count = 0;
    const asAction = (handler) => {
      MovedController.prototype[`route${++count}Action`] = function () {
        ran++;
        return this.express(handler);
      };
      return piko.action(`site/moved/route${count}`);
    };
    const moved = build(plan, asAction, newLog);
    await piko.ready;
    const [before, after] = [await serve(build(plan, (same) => same, oldLog)), await serve(moved)];
    for (const request of sent) {
      ran = 0;
      const expected = await answerOf(before, oldLog, request);
      expect(await answerOf(after, newLog, request)).toEqual(expected);
      expect(ran).toBe(expected.log.filter((id) => String(id).startsWith('ending')).length);
      actionsRun += ran;
      statuses.add(expected.status);
    }
  });
  await check(property, 60);
  expect(actionsRun).toBeGreaterThan(150);
  expect([...statuses]).toEqual(expect.arrayContaining([200, 400, 403, 404, 500]));
});

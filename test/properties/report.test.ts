import { createServer } from 'node:http';
import { once } from 'node:events';
import express from 'express';
import fc from 'fast-check';
import { Controller, fromExpress, migrationReport } from 'piko-express';
import { site } from '../support/site';
import { check } from './seeded';

const GUARDS = [
  (_req, res, _next) => res.sendStatus(401),
  (req, res, next) => (req.originalUrl.endsWith('secret') ? res.sendStatus(403) : next()),
  (_req, _res, next) => next({ status: 402 }),
  (_req, _res, next) => next(),
];
const URLS = ['/posts/1', '/posts/secret', '/posts/feed', '/posts/1.json'];
const PATHS = ['/', '/posts', '/posts/secret', '/posts/:id', '/:kind', '/other', '/Posts', /^\/posts\/\d/];
const answer = (req, res) => res.json({ id: req.params.id });

const PLACES = {
  use: (router, path, guard) => router.use(path, guard),
  all: (router, path, guard) => router.all(path, guard),
  get: (router, path, guard) => router.get(path, guard),
  post: (router, path, guard) => router.post(path, guard),
  param: (router, _path, guard) => router.param('id', guard),
  router: (router, path, guard) => router.use(path, express.Router().use(guard)),
  app: (router, path, guard) => router.use(path, express().use(guard)),
};

const guard = fc.nat(GUARDS.length - 1);
const placed = fc.array(fc.tuple(fc.constantFrom(...Object.keys(PLACES)), fc.constantFrom(...PATHS), guard), {
  maxLength: 2,
});
const hosts = fc.record({
  beforeMount: placed,
  afterMount: placed,
  inRouter: fc.option(placed),
  own: fc.array(guard, { maxLength: 2 }),
  oldPath: fc.constantFrom('/posts/:id', '/posts/:id', '/posts/:id.json', '/posts/secret'),
  newPath: fc.constantFrom('/posts/:id', '/posts/:id', '/:kind/:id', '/posts/:id.json'),
  moved: fc.array(fc.tuple(fc.constantFrom('list', 'list', 'filter', 'piped'), guard), { maxLength: 3 }),
});

/** The same host, with every guard that the old route may have met in the new list, or all but the first. */
function carefully(host) {
  const guards = [...host.afterMount, ...(host.inRouter ?? [])].map(([, , index]) => index).concat(host.own);
  return { ...host, moved: [...new Set(guards)].slice(host.moved.length % 2).map((index) => ['list', index]) };
}

function build({ beforeMount, afterMount, inRouter, own, oldPath, newPath, moved }, withLayer) {
  const place = (router, list) => list.forEach(([kind, path, index]) => PLACES[kind](router, path, GUARDS[index]));
  const movedTo = (wanted) => moved.filter(([kind]) => kind === wanted).map(([, index]) => GUARDS[index]);
  class PostController extends Controller {
    static filters = { ...movedTo('filter').map((each) => fromExpress(each)) };
    viewAction({ id }) {
      return { id };
    }
  }
  const config = {
    routes: { [`GET ${newPath}`]: [...movedTo('list'), 'site/post/view'] },
    middleware: movedTo('piped').map((each) => fromExpress(each)),
  };
  const app = express();
  place(app, beforeMount);
  if (withLayer) app.use(site({ post: PostController }, config));
  place(app, afterMount);
  const holder = inRouter ? express.Router() : app;
  place(holder, inRouter ?? []);
  holder.get(
    oldPath,
    own.map((index) => GUARDS[index]),
    answer,
  );
  if (inRouter) app.use(holder);
  return app.use((error, _req, res, _next) => res.sendStatus(error.status));
}

test('whenever the report says safe, a guest gets the same answer before and after', async () => {
  let current;
  const server = createServer((req, res) => current(req, res)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const ask = async (app, url) => {
    current = app;
    const response = await fetch(`http://127.0.0.1:${server.address().port}${url}`);
    return [url, response.status, await response.text()];
  };
  const verdicts = { safe: 0, doubted: 0 };
  const holds = async (host) => {
    const [before, after] = [build(host, false), build(host, true)];
    const { hiddenBy, note } = (await migrationReport(after)).at(-1);
    if (!hiddenBy || note) return void verdicts.doubted++;
    verdicts.safe++;
    const bare = express().get(host.oldPath, answer);
    for (const url of URLS) {
      if ((await ask(bare, url))[1] !== 200) continue;
      const [was, is] = [await ask(before, url), await ask(after, url)];
      // A guard that the old route did not have, or had for fewer URLs, may refuse more.
      if (is[1] === 200 || host.moved.length === 0) expect(is).toEqual(was);
    }
  };
  try {
    await check(fc.asyncProperty(fc.oneof(hosts, hosts.map(carefully)), holds), 600);
  } finally {
    server.closeAllConnections();
    server.close();
  }
  expect(Math.min(verdicts.safe, verdicts.doubted)).toBeGreaterThan(20);
});

import { readFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import express from 'express';
import { Controller, fromExpress } from 'piko-express';
import { serve } from './http';
import { site } from './site';

export const BEFORE = 'before the mount';
export const LIST = "in the route's list";
export const FILTER = 'as a filter';
export const PLACES = [BEFORE, LIST, FILTER];

export const isExpress4 = 'query' in express;

/**
 * Serves a route twice, on plain Express (`before`) and moved (`after`), and sends both the same requests. Each side
 * gives its last answer, the `statuses` of all, and `seen`: what its handler was given, once for each call.
 *
 * `host` (always before the mount), `middleware` (at `place`) and `old` (a route behind the mount) are functions that
 * give a list, so that the two sides share no state. `handler` answers on Express, and `action` when moved.
 */
export async function bothWays({ route = 'GET /orders/:id', place = LIST, ...given }) {
  const [method, path] = route.split(' ');
  const options = {
    host: () => [],
    middleware: () => [],
    filtersOf: (middleware) => ({ own: fromExpress(middleware) }),
    old: () => [(_req, res) => res.send('old route')],
    handler: (_req, res) => res.json({ done: true }),
    send: (client) => client[method.toLowerCase()]('/orders/7'),
    ...given,
    ...{ route, place, method, path },
  };
  return { before: await visit(plainRoute, options), after: await visit(movedRoute, options) };
}

/** Expects the two sides to agree, and to have `literal`, so that two broken sides do not pass. */
export async function expectSame(options, literal) {
  const { before, after } = await bothWays(options);
  expect(before).toMatchObject(literal);
  expect(after).toEqual(before);
}

async function visit(makeRoute, options) {
  const { place, path, host, middleware, old, send, settle } = options;
  const seen = [];
  const own = middleware({ isMoved: makeRoute === movedRoute });
  const layer = makeRoute(options, place === BEFORE ? [] : own, seen);
  await layer.ready;
  const app = express()
    .use([...host(), ...(place === BEFORE ? own : [])].concat(layer))
    .all(path, old())
    .use((_req, res) => res.status(404).send('host 404'))
    .use((error, _req, res, _next) => res.headersSent || res.status(error.status ?? 500).json(factsOf(error)));
  const browser = (await serve(app)).browser();
  const answers = [];
  for (const request of [send].flat()) answers.push(await request(browser, answers.at(-1)));
  await settle?.();
  const { status, headers, text, body } = answers.at(-1);
  const { date, 'set-cookie': cookies = [], ...steady } = headers;
  return plain({
    status,
    statuses: answers.map((answer) => answer.status),
    headers: steady,
    cookies: cookies.map((cookie) => cookie.split('=')[0]),
    text,
    json: body,
    seen: await Promise.all(seen),
  });
}

function plainRoute({ method, path, handler, look }, middleware, seen) {
  return express.Router()[method.toLowerCase()](path, middleware, async (req, res, next) => {
    const { params, query, body = {} } = req;
    seen.push(sight(req, look, { method: req.method, params, query, body }, filesOf(req)));
    try {
      await seen.at(-1);
      await handler(req, res, next);
    } catch (error) {
      next(error);
    }
  });
}

function movedRoute({ route, place, handler, action, look, config, filtersOf }, middleware, seen) {
  class OrderController extends Controller {
    static filters = place === FILTER && middleware.length > 0 ? filtersOf(middleware) : {};

    async viewAction() {
      const { request } = this;
      const { module, controller, action: id, ...params } = request.getAttributes();
      const values = {
        method: request.getMethod(),
        params,
        query: request.getQueryParams(),
        body: request.getParsedBody(),
      };
      seen.push(sight(request.req, look, values, uploadsOf(request)));
      await seen.at(-1);
      if (action) return action.call(this, request);
      await handler(request.req, request.res);
    }
  }
  const target = place === LIST ? [...middleware, 'site/order/view'] : 'site/order/view';
  return site({ order: OrderController }, { routes: { [route]: target }, ...config });
}

/** `values` are as each side's handler would ask for them. The rest is on `req` for both. */
async function sight(req, look, values, files) {
  const shapes = { file: req.file?.fieldname, files: req.files && Object.keys(req.files) };
  const taken = plain({ ...values, route: req.route.path, shapes, extra: look?.(req) });
  return { ...taken, files: await files };
}

/** multer's three shapes, and express-fileupload's. */
function filesOf({ file = [], files }) {
  return [['', file], ...Object.entries(files ?? {})].flatMap(([key, value]) =>
    [value].flat().map((each) => {
      const { fieldname = key, originalname = each.name, mimetype, path = each.tempFilePath } = each;
      const buffer = path ? readFileSync(path) : (each.buffer ?? each.data);
      return `${fieldname} ${originalname} ${mimetype} ${buffer}`;
    }),
  );
}

function uploadsOf(request) {
  const describe = async (field, file) =>
    `${field} ${file.getClientFilename()} ${file.getClientMediaType()} ${await text(file.getStream())}`;
  const fields = Object.entries(request.getUploadedFiles());
  return Promise.all(fields.flatMap(([field, files]) => files.map((file) => describe(field, file))));
}

function factsOf(error) {
  return typeof error === 'object' ? { error: error.message, code: error.code, type: error.type } : { signal: error };
}

function plain(value) {
  return JSON.parse(JSON.stringify(value));
}

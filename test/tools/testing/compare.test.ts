import { randomBytes, randomUUID } from 'node:crypto';
import cors from 'cors';
import express from 'express';
import { rateLimit } from 'express-rate-limit';
import session from 'express-session';
import helmet from 'helmet';
import { Controller } from 'piko-express';
import { I18n, I18nMiddleware } from 'piko-express/i18n';
import { compareRoutes } from 'piko-express/testing';
import { compare } from '../../../src/tools/compare/compare';
import { serve } from '../../support/http';
import { site } from '../../support/site';

/** One moved route. Both handlers get `req` and `res`; the new one has the controller as `this`. */
function host(old, moved = old, { list = [], first = [], config = {} } = {}) {
  class PostController extends Controller {
    viewAction() {
      const result = moved.call(this, this.request.req, this.request.res);
      return result?.unhandled ? result : this.request.res;
    }
  }
  const layer = site({ post: PostController }, { routes: { '/posts/:id': [...list, 'site/post/view'] }, ...config });
  return express()
    .use(...first, layer)
    .get('/posts/:id', old);
}

const says = (text) => (req, res) => res.send(typeof text === 'function' ? text(req) : text);
const PROVEN = { same: true, proven: true, differences: [], unproven: [], calls: [] };
const unproven = (reason) => ({
  ...PROVEN,
  proven: false,
  unproven: [{ method: 'GET', path: '/posts/:id', reason: expect.stringMatching(reason) }],
});

describe('what proves nothing', () => {
  it("a request that the route's list has declined", async () => {
    const list = [(_req, _res, next) => next('route')];
    expect(await compareRoutes(host(says('a'), says('b'), { list }))).toEqual(unproven(/without reaching/));
  });

  it('a request that the action has passed on', async () => {
    const app = host(says('a'), function () {
      return this.pass();
    });
    expect(await compareRoutes(app)).toEqual(unproven(/passed/));
  });

  it('a 404 of both, and a HEAD', async () => {
    expect(await compareRoutes(host((_req, res) => res.sendStatus(404)))).toEqual(unproven(/404/));
    expect(await compareRoutes(host(says('a')), { requests: ['HEAD /posts/1'] })).toEqual(unproven(/HEAD/));
  });

  it('an answer that never ends', async () => {
    const stream = (type) => (_req, res) => res.type(type).write('data: 1\n\n');
    expect(await compareRoutes(host(stream('text/event-stream')))).toEqual(unproven(/cut off/));
    expect(await compare(host(stream('text')), { timeout: 300 })).toMatchObject(unproven(/cut off/));
  });

  it.each([1, 2])('a rate limit that sets in after %i of the three sends', async (limit) => {
    const app = host(says('a'), says('a'), { first: [rateLimit({ limit })] });
    expect(await compareRoutes(app)).toEqual(unproven(/200, then 429/));
  });
});

describe('noise', () => {
  it('is a clock that ticks between any two sends', async () => {
    for (const tickAt of [1, 2, 3]) {
      let sends = 0;
      const clock = () => `<p>${new Date(Date.UTC(2030, 11, 31, 23, 59, 59 + Number(sends++ >= tickAt)))}</p>`;
      expect(await compareRoutes(host(says(clock)))).toEqual(PROVEN);
    }
  });

  it('is a duration that is equal in both old answers by chance', async () => {
    const times = [1, 2, 1];
    expect(await compareRoutes(host(says(() => `took ${times.shift() ?? 1} ms`)))).toEqual(PROVEN);
  });

  it('is any kind of token, on one line or on thousands', async () => {
    const row = () => `<a href="/go/${randomUUID()}?t=${randomBytes(16).toString('base64')}">Go</a>`;
    const requests = Array.from({ length: 50 }, (_, id) => `/posts/${id}`);
    expect(await compareRoutes(host(says(() => row() + row())), { requests })).toEqual(PROVEN);
    const table = (last) => says(() => `${Array.from({ length: 1500 }, row).join('\n')}\n${last}`);
    const { differences } = await compareRoutes(host(table('a'), table('b')));
    expect(differences).toMatchObject([{ before: 'a', after: 'b' }]);
  });

  it('is a phrase, but not what follows it', async () => {
    let count = 0;
    const page = (end) => says(() => `<q>${['Be brief', 'Less is far more', 'Go'][count++ % 3]}</q>${end}`);
    expect(await compareRoutes(host(page('a')))).toEqual(PROVEN);
    expect((await compareRoutes(host(page('a'), page('b')))).same).toBe(false);
  });
});

it('gives each send the session that a regenerating route has replaced', async () => {
  const renew = (req, res) => {
    const { user } = req.session;
    req.session.regenerate(() => (user ? res.send((req.session.user = user)) : res.sendStatus(401)));
  };
  const app = host(renew, renew, { first: [session({ secret: 'test', resave: false, saveUninitialized: false })] });
  app.get('/login', (req, res) => res.send((req.session.user = 'ada')));
  const Cookie = (await (await serve(app)).get('/login')).headers['set-cookie'][0].split(';')[0];
  expect(await compareRoutes(app, { headers: { Cookie } })).toEqual(PROVEN);
});

describe("a route's middleware", () => {
  const nonce = () => `'nonce-${randomBytes(16).toString('base64')}'`;
  const behind = (middleware) => (req, res) => middleware(req, res, () => res.send('a'));

  it.each([
    ['access-control-allow-origin', cors()],
    ['content-security-policy', helmet({ contentSecurityPolicy: { directives: { scriptSrc: [nonce] } } })],
    ['ratelimit', rateLimit({ limit: 100, standardHeaders: 'draft-8' })],
  ])('that sets %s is missed only when it has not moved', async (name, middleware) => {
    expect(await compareRoutes(host(behind(middleware), says('a'), { list: [middleware] }))).toEqual(PROVEN);
    const { differences } = await compareRoutes(host(behind(middleware), says('a')));
    expect(differences).toContainEqual(expect.objectContaining({ where: `header ${name}`, after: undefined }));
  });

  it.each([
    ['a header', { url: '/posts/1?page=2', headers: { 'X-Api-Key': 'letmein' } }],
    ['the query', { url: '/posts/1?api_key=letmein&page=2' }],
  ])('that takes a key from %s is missed by a guest', async (_name, request) => {
    const page = says(({ query }) => query.page);
    const guarded = (req, res) => ((req.get('X-Api-Key') ?? req.query.api_key) ? page(req, res) : res.sendStatus(401));
    const { differences } = await compareRoutes(host(guarded, page), { requests: [request] });
    expect(differences).toMatchObject([{ guest: true, where: 'status', before: 401, after: 200 }]);
  });
});

it.each([
  ["Express's error page", []],
  ['JSON', [({ stack }, _req, res, _next) => res.status(404).json({ stack })]],
])('compares the message of an error in %s, and not its stack', async (_name, handlers) => {
  const fails = (message) => () => {
    throw Object.assign(new Error(message), { status: 404 });
  };
  const against = (moved) => compareRoutes(host(fails('Gone'), moved).use([(_req, _res, next) => next(), ...handlers]));
  expect(await against(fails('Gone'))).toEqual(unproven(/404/));
  expect((await against(fails('Lost'))).differences).toMatchObject([{ after: expect.stringContaining('Lost') }]);
});

it.each(['application/json', 'application/x-www-form-urlencoded'])(
  'hides a password that was sent as %s, and a token in a header',
  async (type) => {
    const echo = (req, res) => res.set('X-Auth-Token', 'HUSH').send(`Wrong: ${req.body.password}`);
    const app = host(says('a'), echo, { first: [express.json(), express.urlencoded({ extended: false })] });
    const request = {
      method: 'POST',
      url: '/posts/1',
      headers: { 'Content-Type': type },
      body: { password: 'HUSH me' },
    };
    const { differences } = await compareRoutes(app.post('/posts/:id', says('a')), {
      requests: [request],
      writes: true,
    });
    expect(differences.map(({ after }) => after)).toEqual(['***', 'Wrong: ***']);
  },
);

it('hides credentials that an answer repeats', async () => {
  const echo = (req, res) =>
    res.json({ headers: req.headers.cookie + req.headers.authorization, user: { token: 'abc' } });
  const headers = { Cookie: 'id=opensesame', Authorization: 'Bearer swordfish' };
  const printed = JSON.stringify(await compareRoutes(host(says({}), echo), { headers }));
  expect(printed).toContain('id=***Bearer ***');
  expect(printed).not.toMatch(/opensesame|swordfish|abc/);
});

it('serves another client of its port as in production, whatever that repeats', async () => {
  const seen = [];
  const repeat = async (req, _res, next) => {
    const headers = { ...req.headers, 'x-copy': '1' };
    if (!req.headers['x-copy'])
      seen.push(await (await fetch(`http://127.0.0.1:${req.socket.localPort}${req.url}`, { headers })).text());
    next();
  };
  const app = host(says('old'), says('new'), { first: [repeat], config: { when: () => false } });
  expect((await compareRoutes(app)).differences).toMatchObject([{ before: 'old', after: 'new' }]);
  expect(seen).toEqual(['old', 'old', 'old']);
});

it("uses neither a request's host nor a redirect", async () => {
  const visits = jest.fn((_req, res) => res.end());
  const other = await serve(visits);
  const app = host((_req, res) => res.redirect(other.url));
  expect(await compareRoutes(app, { requests: [`${other.url}/posts/1`] })).toEqual(PROVEN);
  expect(visits).not.toHaveBeenCalled();
});

it.each([false, true])('closes its server; failing: %s', async (fails) => {
  let server;
  const app = host(says((req) => String((server = req.socket.server).listening)));
  const reset = () => (fails && server ? Promise.reject(new Error('no seed')) : undefined);
  const outcome = await compareRoutes(app, { reset }).catch(({ message }) => message);
  expect(outcome).toEqual(fails ? 'no seed' : PROVEN);
  expect(server.listening).toBe(false);
});

it('reaches a layer in a sub-app', async () => {
  const app = express().use('/blog', host(says('a'), says('b')));
  expect((await compareRoutes(app, { requests: ['/blog/posts/1'] })).differences).toMatchObject([{ after: 'b' }]);
});

describe('a stream of requests', () => {
  async function* log(prefix) {
    for (let line = 0; line < 20_000; line++) yield* [`${prefix}/posts/${line >> 1}`, `/files/${line}.png`];
  }
  const recording = (urls) => [(req, _res, next) => (urls.push(req.url), next())];

  it('is sent once each, up to the limit, and only where a layer answers', async () => {
    const urls = [];
    const app = host(says('a'), says('b'), { first: recording(urls) });
    const { routes, differences } = await compare(app, { requests: log(''), limit: 2 });
    expect(urls).toEqual([0, 0, 0, 1, 1, 1].map((id) => `/posts/${id}`));
    expect(routes).toEqual([{ method: 'GET', path: '/posts/:id', handler: 'site/post/view', state: 'different' }]);
    expect(differences.map(({ route }) => route)).toEqual(['GET /posts/:id', 'GET /posts/:id']);
  });

  it('reaches a route whose path piped middleware rewrites', async () => {
    const urls = [];
    const config = { middleware: [new I18nMiddleware({ languages: ['en', 'fr'] })], components: { i18n: I18n } };
    const app = host(says('a'), says('b'), { first: recording(urls), config }).get('/fr/posts/:id', says('a'));
    const { differences } = await compare(app, { requests: log('/fr'), limit: 2, ignore: ['header vary'] });
    expect(differences.map(({ url }) => url)).toEqual(['/fr/posts/0', '/fr/posts/1']);
    expect(urls).toHaveLength(12);
  });

  it('may leave out a route whose old one is gone', async () => {
    const app = host(says('a'));
    const options = { requests: ['PUT /posts/1'], writes: true };
    expect((await compare(app, options)).differences).toMatchObject([{ before: 404, after: 200 }]);
    expect((await compare(app, { ...options, onlyMoved: true })).differences).toEqual([]);
  });

  it.each([{}, { Cookie: 'sid=1' }])(
    "keeps an old route's own 404 in a sub-app, with the headers %j",
    async (headers) => {
      const hidden = (req, res) => (req.get('Cookie') ? res.send('a') : res.sendStatus(404));
      const app = express().use('/sub', host(hidden, says('a')));
      const { differences } = await compare(app, { requests: ['/sub/posts/1'], headers, onlyMoved: true });
      expect(differences).toMatchObject([{ before: 404, after: 200 }]);
    },
  );
});

it.each([
  [{ write: true }, 'E_UNKNOWN_OPTION'],
  [{ writes: 'false' }, 'E_INVALID_OPTION'],
  [{ requests: '/posts/1' }, 'E_INVALID_OPTION'],
  [{ requests: ['posts/1'] }, 'E_INVALID_OPTION'],
  [{ requests: [null] }, 'E_INVALID_OPTION'],
  [{ headers: { Cookie: undefined } }, 'E_INVALID_OPTION'],
  [{ ignore: ['meta.took'] }, 'E_INVALID_OPTION'],
])('refuses %j', async (options, code) => {
  await expect(compareRoutes(host(says('a')), options)).rejects.toMatchObject({ code });
});

it('refuses an app with no layer', async () => {
  await expect(compareRoutes(express().get('/', says('a')))).rejects.toMatchObject({ code: 'E_NO_LAYER' });
});

import express from 'express';
import { Controller, FastApplication, fromExpress, HttpException, Module, PikoResponse } from 'piko-express';
import { pikoRouter } from 'piko-express';
import { RateLimiter, RestController } from 'piko-express/rest';
import { User } from 'piko-express/user';
import { stateOf } from '../../src/core/request-state';
import { mount } from '../support/http';
import { host, hostOf, pets } from './host-routes';

const echo = (params) => ({ ...params });
const old = (_req, res) => res.json('old');
const coded = (code, text = '') => expect.objectContaining({ code, message: expect.stringContaining(text) });
const throwing = (thrown) => () => {
  throw thrown;
};
function parsedBody() {
  return { body: this.request.getParsedBody() };
}

describe('a request', () => {
  test("passes the route's guards, the piped middleware, the user and the filters, in that order", async () => {
    const steps = [];
    const step = (name) => ({ process: (request, handler) => (steps.push(name), handler.handle(request)) });
    const identityClass = { findIdentity: (id) => (steps.push('user'), { getId: () => id }) };
    const piko = pets(
      { view: () => (steps.push('action'), { done: true }) },
      {
        middleware: [step('piped')],
        filters: { own: step('filter') },
        components: { user: { class: User, identityClass } },
      },
    );
    const guard = (req, _res, next) => (steps.push('guard'), (req.session = { _id: 1 }), next());
    const client = await host((router) => router.get('/:id', guard, piko.action('site/pet/view')));
    await client.get('/pets/7').expect(200, { done: true });
    expect(steps).toEqual(['guard', 'piped', 'user', 'filter', 'action']);
  });

  test('waits for the boot', async () => {
    let finish;
    class SlowModule extends Module {
      controllerMap = {
        pet: class extends Controller {
          viewAction() {
            return { booted: true };
          }
        },
      };
      bootstrap = () => new Promise((resolve) => (finish = resolve));
    }
    const piko = pikoRouter({ modules: { site: SlowModule }, bootstrap: ['site'] });
    const arrive = (_req, _res, next) => (next(), finish());
    const client = await host((router) => router.get('/', arrive, piko.action('site/pet/view')));
    await client.get('/pets').expect(200, { booted: true });
  });

  test('has req.params over the query, as a param callback has left them', async () => {
    const piko = pets({ view: echo });
    const client = await host((router) => {
      router.param('id', (req, _res, next, id) => ((req.params.id = `pet ${id}`), next()));
      router.get('/:id', piko.action('site/pet/view'));
    });
    await client.get('/pets/7?id=8&page=2').expect(200, { id: 'pet 7', page: '2' });
  });

  test('has its declared parameters cast', async () => {
    const client = await hostOf(echo, { params: { view: { id: 'int' } } });
    await client.get('/pets/7').expect(200, { id: 7 });
    await client.get('/pets/seven').expect(400, /E_INVALID_PARAMETER/);
  });

  test('cannot be sent to another action by piped middleware', async () => {
    const rewrite = { process: (request, handler) => handler.handle(request.withUri(request.getUri().withPath('/x'))) };
    const piko = pets(
      { view: echo, other: () => ['other'] },
      { middleware: [rewrite], routes: { '/x': 'site/pet/other' } },
    );
    const client = await host((router) => router.get('/:id', piko.action('site/pet/view')));
    await client.get('/pets/7').expect(200, { id: '7' });
  });

  test.each(['mount first', 'no mount'])('is counted once by a piped RateLimiter, with %s', async (layout) => {
    const piko = pets({ view: echo }, { middleware: [new RateLimiter({ limit: 2, window: 60 })] });
    const before = layout === 'mount first' ? [piko] : [];
    const client = await host((router) => router.get('/:id', piko.action('site/pet/view')), ...before);
    await client.get('/pets/7').expect(200).expect('X-Rate-Limit-Remaining', '1');
    await client.get('/pets/7').expect(200).expect('X-Rate-Limit-Remaining', '0');
    await client.get('/pets/7').expect(429);
  });

  test("is forwarded with the route's parameters, through the filters of the other action", async () => {
    const mark = { only: ['other'], process: async (request, next) => (await next.handle(request)).withStatus(202) };
    function view() {
      return this.forward('site/pet/other', { from: 'view' });
    }
    const piko = pets({ view, other: echo }, { filters: { mark } });
    const client = await host((router) => router.get('/:id', piko.action('site/pet/view')));
    await client.get('/pets/7?id=8').expect(202, { id: '7', from: 'view' });
  });
});

describe('the body', () => {
  test("is what the host's parsers have left, and is otherwise not read", async () => {
    const client = await hostOf(parsedBody, {}, express.json());
    await client
      .post('/pets/7')
      .send({ a: 1 })
      .expect(200, { body: { a: 1 } });
    await client.post('/pets/7').type('form').send('role=admin').expect(200, { body: {} });
    await client.get('/pets/7').expect(200, { body: {} });
  });

  test('is not read by the mount either, and stays for the action to stream', async () => {
    async function view() {
      return [this.request.getParsedBody(), String(Buffer.concat(await this.req.toArray()))];
    }
    const piko = pets({ view });
    const client = await host((router) => router.post('/', piko.action('site/pet/view')), piko);
    await client.post('/pets').type('json').send('{').expect(200, [{}, '{']);
  });

  test('is read by parseBody()', async () => {
    const client = await hostOf(async function () {
      return [this.request.getParsedBody(), await this.request.parseBody(), this.request.getParsedBody()];
    });
    await client
      .post('/pets/7')
      .send({ a: 1 })
      .expect(200, [{}, { a: 1 }, { a: 1 }]);
    await client
      .post('/pets/7')
      .type('json')
      .send('{')
      .expect(400, /E_MALFORMED_BODY/);
  });
});

describe('an error', () => {
  async function caughtFrom(view, config) {
    const caught = [];
    const piko = pets({ view, error: () => ['errorRoute'] }, config);
    const catcher = (error, _req, res, _next) => (caught.push(error), res.send('caught'));
    const client = await host((router) => router.get('/', piko.action('site/pet/view'), catcher));
    await client.get('/pets').expect('caught');
    expect(caught).toHaveLength(1);
    return caught[0];
  }
  const THROWN = [new Error('x'), new HttpException(403), { status: 401 }, 'text', 42, Symbol('s')];

  test.each(THROWN)('%p reaches next() as it was thrown, past errorRoute', async (thrown) => {
    const config = { errorRoute: 'site/pet/error' };
    expect(await caughtFrom(throwing(thrown), config)).toBe(thrown);
    expect(await caughtFrom(() => Promise.reject(thrown), config)).toBe(thrown);
  });

  test.each(THROWN)('%p stays the same through filters, piped middleware and the user', async (thrown) => {
    const through = () => fromExpress((_req, _res, next) => next());
    const user = { class: User, identityClass: { findIdentity: () => null } };
    const config = { middleware: [through()], filters: { through: through() }, components: { user } };
    expect(await caughtFrom(throwing(thrown), config)).toBe(thrown);
    const refuse = fromExpress((_req, _res, next) => next(thrown));
    expect(await caughtFrom(echo, { filters: { refuse } })).toBe(thrown);
  });

  test('does not go to errorHandler', async () => {
    const error = new Error('x');
    expect(await caughtFrom(throwing(error), { errorHandler: { handle: () => new PikoResponse('own') } })).toBe(error);
  });

  test.each([undefined, null, false, 0, ''])('%p is wrapped, so that Express does not carry on', async (thrown) => {
    expect(await caughtFrom(throwing(thrown))).toEqual(coded('E_NON_ERROR_THROWN'));
  });

  test('is answered by a RestController itself', async () => {
    const client = await hostOf(throwing(new HttpException(409, 'Taken.')), { Base: RestController });
    await client.get('/pets/7').expect(409, { name: 'Conflict', message: 'Taken.', code: 0, status: 409 });
  });
});

test.each([
  ['pass()', undefined, 'same route'],
  ["a filter's next('route')", 'route', 'next route'],
  ["a filter's next('router')", 'router', 'host 404'],
])('%s goes on as on Express', async (_name, signal, expected) => {
  function view() {
    return this.pass();
  }
  const piko = pets({ view }, { filters: { skip: fromExpress((_req, _res, next) => next(signal)) } });
  const client = await host((router) => {
    router.get('/', piko.action('site/pet/view'), (_req, res) => res.send('same route'));
    router.get('/', (_req, res) => res.send('next route'));
  });
  await client.get('/pets').expect(expected);
});

describe('old', () => {
  const says = (name) => (req) => req.query[name] !== 'no';

  test("runs when the route's or the application's `when` says no, with no piped middleware", async () => {
    const process = jest.fn((request, handler) => handler.handle(request));
    const piko = pets({ view: () => ['new'] }, { when: says('app'), middleware: [{ process }] });
    const client = await host((router) => {
      router.get('/both', piko.action('site/pet/view', { old, when: says('route') }));
      router.get('/old', piko.action('site/pet/view', { old }));
      router.get('/none', piko.action('site/pet/view'));
    });
    for (const path of ['both?app=no', 'both?route=no', 'old?app=no'])
      await client.get(`/pets/${path}`).expect('"old"');
    expect(process).not.toHaveBeenCalled();
    for (const path of ['both', 'old?route=no', 'none?app=no']) await client.get(`/pets/${path}`).expect(['new']);
  });

  test.each([
    [false, 'old'],
    [true, ['new']],
  ])('runs or not as a comparison asks (%p), whatever `when` says', async (isOn, expected) => {
    const piko = pets({ view: () => ['new'] });
    const ask = (req, _res, next) => ((stateOf(req).tool = { isOn }), next());
    const action = piko.action('site/pet/view', { old, when: () => !isOn });
    await (await host((router) => router.get('/', action), ask)).get('/pets').expect(JSON.stringify(expected));
  });

  test.each([
    ['async', async () => false, /E_ASYNC_GUARD/],
    ['throwing', throwing(new Error('no flags')), /no flags/],
  ])('does not run, and nor does the action, when `when` is %s', async (_name, when, expected) => {
    const piko = pets({ view: echo });
    const client = await host((router) => router.get('/', piko.action('site/pet/view', { old, when })));
    await client.get('/pets').expect(500, expected);
  });
});

describe('other ways to the action', () => {
  test.each([undefined, true])('are closed with implicitRoutes %p, also after the boot', async (implicitRoutes) => {
    const routes = { '/any/:action': 'site/pet/:action' };
    const piko = pets({ index: echo, late: echo, open: echo }, { implicitRoutes, routes });
    piko.action('site/pet');
    const client = await mount(piko);
    await client.get('/any/late').expect(200);
    piko.action('/site/pet/late');
    for (const path of ['/site/pet', '/site/pet/index', '/any/index', '/site/pet/late', '/any/late'])
      await client.get(path).expect(404, 'host 404');
    await client.get('/any/open').expect(200);
  });

  test("are closed by a module's implicitRoutes = false, in its submodules too", async () => {
    const controllerMap = {
      pet: class extends Controller {
        viewAction() {
          return {};
        }
      },
    };
    const inner = { class: Module, controllerMap, implicitRoutes: true };
    const piko = pikoRouter({
      implicitRoutes: true,
      modules: {
        shut: { class: Module, controllerMap, implicitRoutes: false, modules: { inner } },
        open: { class: Module, controllerMap },
      },
      routes: {
        '/any/:module/:action': ':module/pet/:action',
        '/in/:action': 'shut/inner/pet/:action',
        '/named': 'shut/pet/view',
      },
    });
    const client = await mount(piko);
    for (const path of ['/shut/pet/view', '/shut/inner/pet/view', '/any/shut/view', '/in/view'])
      await client.get(path).expect(404, 'host 404');
    for (const path of ['/open/pet/view', '/any/open/view', '/named']) await client.get(path).expect(200);
  });

  test.each(['false', 0, 'unrouted'])("a module's implicitRoutes of %p stops the boot", async (implicitRoutes) => {
    const { ready } = pikoRouter({ modules: { site: { class: Module, implicitRoutes } } });
    await expect(ready).rejects.toEqual(coded('E_INVALID_OPTION', 'implicitRoutes'));
  });
});

describe('getUrl', () => {
  function link({ to, absolute, ...params }) {
    return [this.getUrl(`site/pet/${to}`, params, Boolean(absolute))];
  }
  async function links() {
    const routes = { '/link': 'site/pet/link', '/own': 'site/pet/own', '/both/:id': 'site/pet/both' };
    const actions = { link, own: echo, view: echo, bare: echo, both: echo, home: echo };
    const piko = pets(actions, { routes, components: { router: { baseUri: '/base' } } });
    const fill = (router) => {
      router.get('/link', piko.action('site/pet/link'));
      router.get('/:id', piko.action('site/pet/view', { url: '/pets/:id' }));
      router.get('/:id/:tab', piko.action('site/pet/view', { url: '/pets/:id/:tab' }));
      router.post('/', piko.action('site/pet/bare'));
      router.put('/', piko.action('site/pet/both'));
      router.get('/', piko.action('site/pet/home', { url: '/' }));
    };
    return host(fill, express.Router().use('/mount', piko));
  }

  test.each(['/pets/link', '/mount/base/link'])('gives `url` with nothing in front, from %s', async (from) => {
    const client = await links();
    await client.get(`${from}?to=view&id=a%2Fb&page=2`).expect(['/pets/a%2Fb?page=2']);
    await client.get(`${from}?to=view&id=7&tab=food`).expect(['/pets/7/food']);
    await client.get(`${from}?to=view&id=7&absolute=1`).expect(['http://127.0.0.1/pets/7']);
    await client.get(`${from}?to=home`).expect(['/']);
  });

  test("does not put the Router's baseUrl before a route of the layer", async () => {
    const client = await links();
    await client.get('/pets/link?to=own').expect(['/base/own']);
    await client.get('/pets/link?to=both&id=7').expect(['/base/both/7']);
  });

  test('throws without `url`, or without its parameters', async () => {
    const client = await links();
    expect((await client.get('/pets/link?to=bare')).body.hostError).toMatch(/^E_NO_URL.*"url" option/);
    expect((await client.get('/pets/link?to=view')).body.hostError).toMatch(/^E_NO_URL.*\/pets\/:id/);
  });
});

describe('a mistake', () => {
  test('in the handler stops the boot, or throws after it', async () => {
    const expected = coded('E_UNKNOWN_ACTION', 'Did you mean "view"?');
    const early = pets({ view: echo });
    early.action('site/pet/veiw');
    await expect(early.ready).rejects.toEqual(expected);
    const late = pets({ view: echo });
    await late.ready;
    expect(() => late.action('site/pet/veiw')).toThrow(expected);
    expect(() => late.action('site/pet/:action')).toThrow(coded('E_UNKNOWN_ACTION'));
  });

  test('is an action of a FastApplication', async () => {
    const piko = pikoRouter(new FastApplication());
    piko.action('site/pet/view');
    await expect(piko.ready).rejects.toEqual(coded('E_UNKNOWN_ACTION', 'has no actions'));
  });

  test.each([
    [{ when: () => true }, 'E_INVALID_OPTION', 'no "old"'],
    [{ old: undefined }, 'E_INVALID_OPTION', '"old"'],
    [{ old: [old] }, 'E_INVALID_OPTION', '"old"'],
    [{ old: (_error, _req, _res, _next) => {} }, 'E_INVALID_OPTION', '"old"'],
    [{ old, when: true }, 'E_INVALID_OPTION', '"when"'],
    [{ url: 'pets' }, 'E_INVALID_OPTION', '"url"'],
    [{ url: '/pets/:id(\\d+)' }, 'E_INVALID_ROUTE', '/pets/:id'],
    [{ olde: old }, 'E_UNKNOWN_OPTION', 'Did you mean "old"?'],
    [old, 'E_INVALID_OPTION', '{ old: handler }'],
  ])('in the options %p throws at once', (options, code, text) => {
    expect(() => pets({ view: echo }).action('site/pet/view', options)).toThrow(coded(code, text));
  });
});

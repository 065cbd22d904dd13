import { Controller, FastApplication, HttpException, PikoResponse, pikoRouter } from 'piko-express';
import { clientFor, mount } from '../support/http';
import { site } from '../support/site';

class Page extends Controller {
  indexAction() {
    return this.request.getAttribute('trail') ?? [];
  }
  crashAction() {
    throw new Error('broken');
  }
  goneAction() {
    throw new HttpException(404, 'gone');
  }
  errorAction({ exception }) {
    return `sorry: ${exception.message}`;
  }
}
const step = (name) => ({
  attach: jest.fn(),
  async process(request, handler) {
    const trail = [...(request.getAttribute('trail') ?? []), name];
    return (await handler.handle(request.withAttribute('trail', trail))).withAddedHeader('X-Back', name);
  },
});
const errorHandler = {
  handle: (request) => new PikoResponse(`handled: ${request.getAttribute('exception').message}`).withStatus(503),
};

describe('the queue', () => {
  test('middleware is attached once, runs first in, first out, and unwinds in reverse', async () => {
    const first = step('a');
    const router = site({ page: Page }, { middleware: [first, step('b')] });
    const app = (await router.ready).pipe(step('c'));
    await (await mount(router)).get('/site/page').expect(['a', 'b', 'c']).expect('X-Back', 'c, b, a');
    expect(first.attach).toHaveBeenCalledTimes(1);
    expect(first.attach.mock.calls[0][0]).toBe(app);
  });

  test('middleware may answer in place of the rest', async () => {
    const middleware = [{ process: () => new PikoResponse('closed') }];
    await (await mount(site({ page: Page }, { middleware }))).get('/site/page/crash').expect(200, 'closed');
  });

  test('middleware that returns nothing is an error', async () => {
    const client = await mount(site({ page: Page }, { middleware: [{ process() {} }] }));
    await client.get('/site/page').expect(500, /E_NO_RESPONSE/);
  });
});

describe('errors', () => {
  const errorRoute = 'site/page/error';

  test.each([
    [{}, 'crash', 500, '{"hostError":"broken"}', 0],
    [{}, 'gone', 404, /"hostError":"gone"/, 0],
    [{ errorHandler }, 'crash', 503, 'handled: broken', 1],
    [{ errorRoute }, 'crash', 500, 'sorry: broken', 1],
    [{ errorRoute }, 'gone', 404, 'sorry: gone', 0],
    [{ errorRoute }, 'absent', 404, 'host 404', 0],
    [{ errorRoute }, 'error', 404, 'host 404', 0],
    [{ errorRoute, errorHandler }, 'crash', 503, 'handled: broken', 1],
    [{ errorRoute: 'site/page/crash' }, 'gone', 404, /"hostError":"gone"/, 1],
  ])('with %j, "%s" gives %i', async (config, action, status, body, reports) => {
    const onError = jest.fn();
    const client = await mount(site({ page: Page }, { ...config, onError }));
    await client.get(`/site/page/${action}`).expect(status, body);
    expect(onError.mock.calls.map(([error]) => error.message)).toEqual(Array(reports).fill('broken'));
  });
});

describe('FastApplication', () => {
  const fast = (config = {}) =>
    new FastApplication(config)
      .listen('get', '/', () => 'home')
      .listen('DELETE', '/', async () => FastApplication.createResponse('bye').withStatus(202).withHeader('X-A', 'b'))
      .listen(['GET', 'post'], '/blog/:year/:slug', (request, params) => [request.getAttribute('slug'), params])
      .listen('GET', '/crash', () => Promise.reject(new Error('broken')));

  test('a path has a handler for each method, and GET answers HEAD', async () => {
    const client = await mount(pikoRouter(fast()));
    await client.get('/').expect(200, 'home').expect('Content-Type', /html/);
    await client.head('/').expect(200).expect('Content-Length', '4');
    await client.delete('/').expect(202, 'bye').expect('X-A', 'b');
    await client.put('/').expect(404, 'host 404');
    await client.get('/crash').expect(500, { hostError: 'broken' });
  });

  test.each(['get', 'post'])('path values are attributes and the second argument (%s)', async (method) => {
    const client = await mount(pikoRouter(fast()));
    await client[method]('/blog/2020/a%20b?year=1').expect(['a b', { year: '2020', slug: 'a b' }]);
  });

  test('alone, it gives failures and unknown paths to its error handler', async () => {
    const client = clientFor(await fast({ errorHandler }).run(0, '127.0.0.1'));
    await client.get('/crash').expect(503, 'handled: broken');
    await client.get('/absent').expect(503, 'handled: Not Found');
  });
});

describe('what a request does to the application', () => {
  class Ping {
    heard = 0;
  }

  test('its language, listeners and behaviors end with it', async () => {
    const app = new FastApplication().on(Ping, (event) => event.heard++);
    const state = () => [app.language, app.trigger(new Ping()).heard, typeof app.greet];
    app.listen('GET', '/read', state).listen('GET', '/change', () => {
      app.on(Ping, (event) => event.heard++).attachBehavior('greet', () => 'salut').language = 'fr';
      return state();
    });
    const client = await mount(pikoRouter(app));
    await client.get('/change').expect(['fr', 2, 'function']);
    await client.get('/read').expect(['en', 1, 'undefined']);
  });

  test('a listener that rejects under trigger() goes to onError, and the request is answered', async () => {
    const onError = jest.fn();
    const app = new FastApplication({ onError }).on(Ping, () => Promise.reject(new Error('late')));
    await (await mount(pikoRouter(app.listen('GET', '/', () => app.trigger(new Ping()))))).get('/').expect(200);
    expect(onError.mock.calls.map(([error, req]) => [error.message, req.url])).toEqual([['late', '/']]);
  });
});

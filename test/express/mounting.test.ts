import express from 'express';
import { Controller, FastApplication, HttpException, Module, Piko, pikoRouter } from 'piko-express';
import { fast, signal } from '../http/fast';
import { folderWith } from '../support/files';
import { clientFor, mount, serve } from '../support/http';
import { site } from '../support/site';

class PostController extends Controller {
  viewAction(params) {
    return { params, url: this.getUrl('blog/post/view', { id: 2 }) };
  }
}
class BlogModule extends Module {
  controllerMap = { post: PostController };
}

describe('pikoRouter', () => {
  test('mounts a configuration', async () => {
    const client = await mount(pikoRouter({ modules: { blog: BlogModule }, routes: { '/p/:id': 'blog/post/view' } }));
    await client.get('/p/1').expect(200, { params: { id: '1' }, url: '/p/2' });
  });

  test('mounts an application, and gives it through ready', async () => {
    const application = new FastApplication().listen('GET', '/ping', () => 'pong');
    const router = pikoRouter(application);
    const client = await mount('/v2', router);
    expect(await router.ready).toBe(application);
    await client.get('/v2/ping').expect(200, 'pong');
    await client.get('/ping').expect(404, 'host 404');
  });

  test('mounts one module, whose id is in handlers and not in paths', async () => {
    const client = await mount('/t/:tenant/news', pikoRouter(BlogModule));
    await client
      .get('/t/a%20b/news/post/view?tenant=other')
      .expect(200, { params: { tenant: 'a b' }, url: '/t/a%20b/news/post/view?id=2' });
    await client.get('/t/acme/news/blog/post/view').expect(404, 'host 404');
  });

  test('holds requests back until the boot has ended', async () => {
    const [arrived, gate, order] = [signal(), signal(), []];
    class SlowModule extends BlogModule {
      async bootstrap() {
        await gate;
        order.push('booted');
      }
    }
    const app = express().use((_req, _res, next) => arrived.resolve(next()));
    app.use(pikoRouter({ modules: { blog: SlowModule }, bootstrap: ['blog'] }));
    const answer = (await serve(app)).get('/blog/post/view').then(({ status }) => order.push(status));
    await arrived;
    gate.resolve();
    await answer;
    expect(order).toEqual(['booted', 200]);
  });

  test('gives the host a failed boot that has been caught, for each request', async () => {
    const router = pikoRouter({ routse: {} });
    await expect(router.ready).rejects.toThrow(/"routse".*"routes"/);
    const client = await mount(express.Router().use(router));
    expect((await client.get('/').expect(500)).body.code).toBe('E_UNKNOWN_OPTION');
  });

  test('keeps the routes, aliases and views of two mounts apart', async () => {
    class DefaultController extends Controller {
      indexAction() {
        return this.render('index', { name: Piko.getAlias('@name') });
      }
    }
    const layer = (name) =>
      site(
        { default: DefaultController },
        {
          basePath: folderWith({
            'modules/site/views/default/index.ejs': `${name} <%= name %> <%= this.getUrl('site/default/index') %>`,
          }),
          aliases: { '@name': `/${name}` },
          routes: { [`/${name}`]: 'site/default/index' },
        },
      );
    const client = await mount(express.Router().use('/x', layer('one'), layer('two')));
    for (const name of ['one', 'two', 'one']) await client.get(`/x/${name}`).expect(`${name} /${name} /x/${name}`);
  });
});

describe('when', () => {
  test('switches the layer and its middleware for each request', async () => {
    const process = jest.fn((request, handler) => handler.handle(request));
    const config = { when: (req) => req.get('X-Beta') === 'yes', middleware: [{ process }] };
    const client = await mount(fast({ 'GET /': () => 'new' }, config));
    await client.get('/').expect(404, 'host 404');
    expect(process).not.toHaveBeenCalled();
    await client.get('/').set('X-Beta', 'yes').expect(200, 'new');
  });

  test.each([
    ['is async', async () => false, /async/],
    ['throws', (req) => req.user.beta, /beta/],
  ])('is an error for the host if it %s', async (_name, when, message) => {
    const client = await mount(fast({ 'GET /': () => 'new' }, { when }));
    expect((await client.get('/').expect(500)).body.hostError).toMatch(message);
  });
});

describe('run', () => {
  const run = async (config) =>
    clientFor(await new FastApplication(config).listen('GET', '/', () => 'home').run(0, '127.0.0.1'));

  test('serves the application alone, with a plain 404', async () => {
    const client = await run();
    await client.get('/').expect(200, 'home');
    await client.get('/<b>').expect(404, 'Not Found').expect('Content-Type', /plain/);
  });

  test.each([[[]], [[{ process: (request, handler) => handler.handle(request) }]]])(
    'gives the error handler a 404 for what it does not own (%#)',
    async (middleware) => {
      const handle = jest.fn(() => FastApplication.createResponse('lost').withStatus(404));
      await (await run({ middleware, errorHandler: { handle } })).get('/nowhere').expect(404, 'lost');
      const exception = handle.mock.calls[0][0].getAttribute('exception');
      expect(exception).toBeInstanceOf(HttpException);
      expect(exception.status).toBe(404);
    },
  );

  test('rejects when the port is taken', async () => {
    const { port } = await run();
    await expect(new FastApplication().run(port, '127.0.0.1')).rejects.toMatchObject({ code: 'EADDRINUSE' });
  });
});

test("a single module's id stays out of a URL whose handler has a leading slash", async () => {
  class PostController extends Controller {
    viewAction() {
      return { url: this.getUrl('/blog/post/view') };
    }
  }
  class BlogModule extends Module {
    controllerMap = { post: PostController };
  }
  const client = await serve(express().use('/news', pikoRouter(BlogModule)));
  await client.get('/news/post/view').expect({ url: '/news/post/view' });
});

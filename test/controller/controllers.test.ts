import { AfterActionEvent, BeforeActionEvent, Controller, CreateControllerEvent } from 'piko-express';
import { Module, Params, PikoResponse, pikoRouter } from 'piko-express';
import * as v from 'valibot';
import { z } from 'zod';
import { mount } from '../support/http';
import { site } from '../support/site';

class Post extends Controller {
  static params = { plain: { id: 'int' } };
  calls = 0;
  echoAction(params) {
    return params;
  }
  plainAction(params) {
    return params;
  }
  @Params({ id: 'int', price: 'float?', on: 'bool?' })
  typedAction(params) {
    return params;
  }
  @Params({ id: z.coerce.number().refine(async (id) => id > 0) })
  zodAction(params) {
    return params;
  }
  @Params(v.object({ id: v.pipe(v.string(), v.digits(), v.transform(Number)) }))
  valibotAction(params) {
    return params;
  }
  countAction() {
    return [++this.calls, this.isAjax()];
  }
  moveAction() {
    return this.redirect('/a b');
  }
  nullAction() {
    return null;
  }
  passAction({ to }) {
    return this.forward(`site/post/${to}`, { to, id: '4' });
  }
}
const start = () => mount(site({ post: Post }));

describe('parameters', () => {
  test.each(['plain', 'typed', 'zod', 'valibot'])('"%s" casts a value, and names a bad one', async (action) => {
    const client = await start();
    await client.get(`/site/post/${action}?id=7`).expect(200, { id: 7 });
    for (const query of ['', 'id=', 'id=7x']) await client.get(`/site/post/${action}?${query}`).expect(400, /"id\\"/);
  });

  test('floats and booleans are cast or refused', async () => {
    const client = await start();
    await client.get('/site/post/typed?id=1&price=1.5&on=false').expect({ id: 1, price: 1.5, on: false });
    for (const query of ['id=1.5', 'id=9007199254740993', 'id=1&on=maybe', 'id=1&price=Infinity']) {
      await client.get(`/site/post/typed?${query}`).expect(400);
    }
  });

  test('an undeclared one is a string, the last if repeated', async () => {
    const { body } = await (await start()).get('/site/post/echo?a=1&a=2&b[c]=3&d[]=4&__proto__=5');
    expect(body.a).toBe('2');
    expect(Object.values(body).filter((value) => typeof value !== 'string')).toEqual([]);
  });

  test('the path beats the mount path, which beats the query', async () => {
    const client = await mount('/:a/:b', site({ post: Post }, { routes: { '/:a': 'site/post/echo' } }));
    await client.get('/mount/mount/path?a=query&b=query&c=query').expect({ a: 'path', b: 'mount', c: 'query' });
  });
});

describe('actions', () => {
  test('each request has a controller of its own', async () => {
    const client = await start();
    await client.get('/site/post/count').expect([1, false]);
    await client.get('/site/post/count').set('X-Requested-With', 'XMLHttpRequest').expect([1, true]);
  });

  test('a redirect is a 302 with an encoded address', async () => {
    await (await start()).get('/site/post/move').expect(302).expect('Location', '/a%20b');
  });

  test.each([
    ['null', 500, /E_NO_RESPONSE.*nullAction/],
    ['pass?to=plain', 200, { to: 'plain', id: 4 }],
    ['pass?to=pass', 500, /E_FORWARD_LOOP/],
    ['pass?to=plian', 500, /E_UNKNOWN_ACTION.*plain/],
  ])('"%s" gives %i', async (path, status, body) => {
    await (await start()).get(`/site/post/${path}`).expect(status, body);
  });
});

describe('action events', () => {
  test('they rise from the controller to the application, in order', async () => {
    const router = site({ post: Post });
    const app = await router.ready;
    const log = [];
    app.on(CreateControllerEvent, ({ controller }) => controller.on(BeforeActionEvent, () => log.push('controller')));
    app.on(AfterActionEvent, ({ actionId }) => log.push(`after ${actionId}`));
    app.on(BeforeActionEvent, () => log.push('application'));
    app.getModule('site').on(BeforeActionEvent, () => new Promise(setImmediate).then(() => log.push('module')));
    await (await mount(router)).get('/site/post/echo').expect(200);
    expect(log).toEqual(['controller', 'module', 'application', 'after echo']);
  });

  test.each([
    ['refuse', BeforeActionEvent, async (event) => (event.isValid = false), 403, /Forbidden/],
    ['answer', BeforeActionEvent, (event) => (event.response = new PikoResponse('early')), 200, 'early'],
    ['change parameters', BeforeActionEvent, (event) => (event.params = { a: 1 }), 200, { a: 1 }],
    ['replace the response', AfterActionEvent, (event) => (event.response = new PikoResponse('late')), 200, 'late'],
    ['reject', BeforeActionEvent, () => Promise.reject(new Error('no')), 500, { hostError: 'no' }],
    ['reject with nothing', AfterActionEvent, () => Promise.reject(), 500, /E_NON_ERROR_THROWN/],
  ])('a listener may %s', async (_what, type, listener, status, body) => {
    const router = site({ post: Post });
    const app = (await router.ready).on(type, listener);
    const client = await mount(router);
    await client.get('/site/post/echo').expect(status, body);
    app.off(type);
    await client.get('/site/post/echo').expect(200, {});
  });
});

describe('filters', () => {
  const mark = (name, lists = {}) => ({
    ...lists,
    process: (request, handler) =>
      handler.handle(request.withAttribute('trail', `${request.getAttribute('trail') ?? ''}${name} `)),
  });
  class Base extends Controller {
    static filters = { b: mark('b'), a: mark('a', { except: ['open'] }), c: mark('c', { only: ['extra'] }) };
    indexAction() {
      return this.request.getAttribute('trail').trim();
    }
    openAction() {
      return this.indexAction();
    }
    passAction() {
      return this.forward('site/heir/extra');
    }
  }
  class Heir extends Base {
    static filters = { own: mark('own'), b: null, a: mark('a2') };
    extraAction() {
      return this.indexAction();
    }
  }
  class Site extends Module {
    static filters = { m: mark('m'), n: mark('n', { only: ['base/open', 'sub/base/index'] }) };
    controllerMap = { base: Base, heir: Heir };
    modules = { sub: { class: Module, controllerMap: { base: Base } } };
  }

  test.each([
    ['base', 'm b a'],
    ['base/open', 'm n b'],
    ['heir/open', 'm a2 own'],
    ['heir/extra', 'm a2 c own'],
    ['sub/base/index', 'm n b a'],
    ['base/pass', 'm b a m a2 c own'],
  ])('%s runs "%s"', async (path, trail) => {
    await (await mount(pikoRouter({ modules: { site: Site } }))).get(`/site/${path}`).expect(200, trail);
  });
});

import { AfterUriBuiltEvent, Router } from 'piko-express';

const handlerAt = (routes, path, method?) => new Router({ routes }).resolve(path, method).handler;

describe('resolve', () => {
  it('prefers a literal, then the longest prefix, then a bare placeholder, whatever the order declared', () => {
    const routes = { '/:any': 'bare', '/p:rest': 'short', '/page-:n': 'long', '/page-one': 'literal' };
    expect(['/page-one', '/page-2', '/pen', '/x'].map((path) => handlerAt(routes, path))).toEqual([
      'literal',
      'long',
      'short',
      'bare',
    ]);
  });

  it('backs out of a literal that leads nowhere', () => {
    const router = new Router({ routes: { '/a/b/c': 'deep', '/a/:x/d': 'other' } });
    expect(router.resolve('/a/b/d')).toEqual({ found: true, handler: 'other', params: { x: 'b' } });
  });

  it.each([
    ['PUT', 'write'],
    ['patch', 'write'],
    ['GET', 'read'],
    ['HEAD', 'read'],
    ['DELETE', 'any'],
  ])('sends %s to the route with that method before the one with none', (method, expected) => {
    const routes = { '/post/:id': 'any', 'PUT, PATCH /post/:id': 'write', 'GET post/:id': '/read' };
    expect(handlerAt(routes, '/post/1', method)).toBe(expected);
  });

  it('backs out of a literal that has another method', () => {
    expect(handlerAt({ 'GET /post/new': 'form', 'DELETE /post/:id': 'delete' }, '/post/new', 'DELETE')).toBe('delete');
  });

  it('lets a later route take over one method and leave the other', () => {
    const routes = { 'GET,POST /x': 'first', 'POST /x': 'second' };
    expect([handlerAt(routes, '/x', 'GET'), handlerAt(routes, '/x', 'POST')]).toEqual(['first', 'second']);
  });

  it.each(['//a', '/a//', '/a//b', '/./a', '/a/..', '/a/%2e%2E', '/a/.%2e', '//', '/%61'])(
    'finds nothing at %s',
    (path) => {
      expect(handlerAt({ '/': 'root', '/a': 'a', '/a/:x': 'x', '/:y/a': 'y' }, path)).toBeNull();
    },
  );

  it('matches a literal with a space or an accent as a browser sends it', () => {
    expect(handlerAt({ '/à la carte': 'menu' }, '/%C3%A0%20la%20carte')).toBe('menu');
  });

  it('decodes a value once, and names the parameter when it cannot', () => {
    const router = new Router({ routes: { '/tag/:name': 'tag' } });
    expect(router.resolve('/tag/a%2Fb%2520').params).toEqual({ name: 'a/b%20' });
    expect(() => router.resolve('/tag/%E0%A4')).toThrow(
      expect.objectContaining({ status: 400, message: expect.stringContaining('"name"') }),
    );
  });

  it.each(['%61dmin', 'a.b', 'a%2Fb', 'é'])('keeps %s out of a dynamic handler', (value) => {
    expect(handlerAt({ '/do/:action': 'site/tool/:action' }, `/do/${value}`)).toBeNull();
  });

  it('needs baseUri as a whole prefix', () => {
    const router = new Router({ baseUri: 'shop/', routes: { '/cart': 'cart' } });
    expect(['/shop/cart', '/cart', '/shopcart', '/shop//cart'].map((path) => router.resolve(path).found)).toEqual([
      true,
      false,
      false,
      false,
    ]);
  });
});

describe('getUrl', () => {
  const router = new Router({
    routes: { '/list': 'list', '/list/:year': 'list', '/do/:action': 'tool/:action', '/clean': 'tool/clean' },
  });

  it.each([
    ['list', { year: 2031, q: 'a b' }, '/list/2031?q=a+b'],
    ['list', { year: null, tag: ['a', 'b'] }, '/list?tag=a&tag=b'],
    ['list', { year: '..' }, '/list?year=..'],
    ['list', { year: `"'<>/?#` }, '/list/%22%27%3C%3E%2F%3F%23'],
    ['list', { year: '\uD800' }, '/list/%EF%BF%BD'],
    ['tool/clean', {}, '/clean'],
    ['tool/build', { action: 'x' }, '/do/build?action=x'],
    ['no/such/route', { a: 1 }, '/no/such/route?a=1'],
    ['//elsewhere.example/"', {}, '/elsewhere.example/%22'],
  ])('builds %s with %j as %s', (handler, params, expected) => {
    expect(router.getUrl(handler, params)).toBe(expected);
  });

  it('builds absolute URLs from host and protocol', () => {
    expect(router.getUrl('list', {}, true)).toBe('http://127.0.0.1/list');
    expect(new Router({ host: 'a.example', protocol: 'https', baseUri: '/b' }).getUrl('c', {}, true)).toBe(
      'https://a.example/b/c',
    );
  });

  it('lets a listener change the URL below baseUri', () => {
    const based = new Router({ baseUri: '/shop', routes: { '/cart': 'cart' } });
    based.on(AfterUriBuiltEvent, (event) => (event.uri = `/fr${event.uri}`));
    expect(based.getUrl('cart')).toBe('/shop/fr/cart');
  });
});

describe('a wrong route', () => {
  it.each([
    ['GTE /a', 'a', /unknown method "GTE"/],
    ['/files/*', 'a', /segment "\*"/],
    ['/a/:1', 'a', /segment ":1"/],
    ['/a//b', 'a', /segment ""/],
    ['/:id/:id', 'a', /placeholder twice/],
    ['/:action', 'a/:acton', /no ":acton".*Did you mean "action"/],
    ['/a', undefined, /needs a handler/],
  ])('%s is refused when it is added', (path, handler, message) => {
    expect(() => new Router().addRoute(path, handler)).toThrow(
      expect.objectContaining({ code: 'E_INVALID_ROUTE', message: expect.stringMatching(message) }),
    );
  });

  it('a misspelt option is refused', () => {
    expect(() => new Router({ baseURI: '/a' })).toThrow(/no option "baseURI". Did you mean "baseUri"/);
  });
});

describe('an object as a value of getUrl', () => {
  const router = new Router({ routes: { '/article/:id': 'show' } });
  const printing = (text) => Object.create({ toString: () => text });

  it.each([
    ['toString()', printing('65a1f0'), '/article/65a1f0'],
    ['Symbol.toPrimitive', { [Symbol.toPrimitive]: () => 'a/b' }, '/article/a%2Fb'],
    ['the string form ".."', printing('..'), '/show?id=..'],
    ['an empty string form', printing(''), '/show?id='],
    ['no string form of its own', new Map(), '/show?id=%5Bobject+Map%5D'],
    ['items', [printing('a'), 'b'], '/show?id=a&id=b'],
  ])('with %s', (_name, id, url) => {
    expect(router.getUrl('show', { id })).toBe(url);
  });
});

test.each([
  ['first', [(_req, _res, next, _id) => next()]],
  ['first in a nested list', [[], [(_req, _res, next, _id) => next()]]],
  ['later, if it takes the name too', [(_req, _res, next) => next(), (_req, _res, next, _id, _name) => next()]],
])("a param() callback is refused in a route's list: %s", (_name, list) => {
  expect(() => new Router({ routes: { '/post/:id': [...list, 'show'] } })).toThrow(
    /^E_INVALID_ROUTE: route "\/post\/:id" .*never call.*param\(\) callback/,
  );
});

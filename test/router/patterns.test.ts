import { Router } from 'piko-express';

const routerOf = (pattern) => new Router({ routes: { [pattern]: 'page' } });
const handlersAt = (router, ...paths) => paths.map((path) => router.resolve(path).handler);

test.each([
  ['/files/*path', '/files/a/b%20c.txt', { path: 'a/b c.txt' }],
  ['/files/*path', '/files/a/', { path: 'a/' }],
  ['/files/*path', '/files/.well-known/..a', { path: '.well-known/..a' }],
  ['/files{/*path}', '/files', {}],
  ['/{*path}', '/', {}],
  ['/{*path}', '/a/b', { path: 'a/b' }],
  ['/news{/:page}', '/news', {}],
  ['/news{/:page}', '/news/2', { page: '2' }],
  ['/news/:page?', '/news', {}],
  ['/news/:page?', '/news/2', { page: '2' }],
  ['{/:lang}/about', '/fr/about', { lang: 'fr' }],
  ['/:lang?/about', '/about', {}],
  ['/on{/:year{/:month}}', '/on/2031/5', { year: '2031', month: '5' }],
  ['/help{.html}', '/help', {}],
  ['/:file.:ext?', '/a', { file: 'a' }],
  ['/:file{.:ext}', '/a.tar.gz', { file: 'a.tar', ext: 'gz' }],
  ['/:file{.:ext}', '/a%2Eb', { file: 'a.b' }],
  ['/feed/:id.xml', '/feed/1.2.xml', { id: '1.2' }],
  ['/span/:from-:to', '/span/a-b-c', { from: 'a-b', to: 'c' }],
  ['/span/:from-:to', '/span/a-b%2Dc', { from: 'a', to: 'b-c' }],
  ['/wiki/Foo_(bar)', '/wiki/Foo_(bar)', {}],
  ['/wiki/Foo_\\(bar\\)', '/wiki/Foo_(bar)', {}],
  ['/c++/:id\\:undo', '/c++/7:undo', { id: '7' }],
])('%s reads %s as %j, and builds it again', (pattern, path, params) => {
  const router = routerOf(pattern);
  expect(router.resolve(path)).toStrictEqual({ found: true, handler: 'page', params });
  expect(router.getUrl('page', params)).toBe(path);
});

test('an optional literal matches', () => {
  expect(handlersAt(routerOf('/help{.html}'), '/help.html', '/help.htm', '/helpxhtml')).toEqual(['page', null, null]);
});

test.each(['', 'a/../b', '%2e%2E/a', '..%2Fa', 'a%2fb', 'a%5C..%5Cb', 'a/..\\b', 'a\\.', 'a//b'])(
  'a wildcard does not take "%s"',
  (rest) => expect(routerOf('/files/*path').resolve(`/files/${rest}`).found).toBe(false),
);

test.each(['/elsewhere.example', 'a/../b', 'a//b'])('getUrl puts the wildcard value %s in the query', (path) => {
  expect(routerOf('/*path').getUrl('page', { path })).toBe(`/page?path=${encodeURIComponent(path)}`);
});

test('a wildcard loses to every other match, and to a deeper wildcard', () => {
  const routes = { '/*all': 'all', '/a/*rest': 'rest', '/:x/:y': 'two', 'POST /a/b/c': 'post' };
  expect(handlersAt(new Router({ routes }), '/a/b', '/a/b/c', '/b/c/d', '/a')).toEqual(['two', 'rest', 'all', 'all']);
});

test('of routes that share a prefix, the one with more literal text wins', () => {
  const routes = { 'GET /:id': 'bare', '/:from-:to': 'span', '/:id.xml': 'feed' };
  expect(handlersAt(new Router({ routes }), '/a', '/a-b', '/a-b.xml')).toEqual(['bare', 'span', 'feed']);
});

test('a later route takes over one of the paths of an earlier one, and leaves the other', () => {
  const router = new Router({ routes: { '/news{/:page}': 'paged', '/news': 'front' } });
  expect(handlersAt(router, '/news', '/news/2')).toEqual(['front', 'paged']);
  expect([router.getUrl('paged'), router.getUrl('paged', { page: 2 })]).toEqual(['/paged', '/news/2']);
  router.addRoute('/news/:number', 'other');
  expect(router.routes).toEqual({ '/news': 'front', '/news/:number': 'other' });
});

// In quadratic time, these would not end.
test.each(['-', '.', '-.', 'a-', '--.'])('a million of "%s" that nearly match are refused', (unit) => {
  const router = new Router({ caseSensitive: false, routes: { '/:a-:b.:c--:d{-:e}.xml': 'page', '/x/*rest': 'page' } });
  const text = unit.repeat(1e6);
  expect(handlersAt(router, `/${text}`, `/x/${text}%2F`)).toEqual([null, null]);
});

describe('letter case', () => {
  const routes = { '/About': 'about', '/post/new': 'new', '/post/:id': 'view', '/p-:id.xml': 'feed', '/ké:id.é': 'k' };

  it('counts by default, so that two routes may differ by it alone', () => {
    const router = new Router({ routes: { ...routes, '/about': 'small' } });
    const found = handlersAt(router, '/About', '/about', '/ABOUT', '/post/NEW', '/p-1.XML');
    expect(found).toEqual(['about', 'small', null, 'view', null]);
  });

  it('is ignored in literals and baseUri with caseSensitive: false, and kept in values and URLs', () => {
    const router = new Router({ routes, baseUri: '/app', caseSensitive: false });
    expect(handlersAt(router, '/APP/aBOUT', '/app/Post/NEW')).toEqual(['about', 'new']);
    expect(router.resolve('/app/P-Ab.XML').params).toEqual({ id: 'Ab' });
    expect(router.getUrl('about')).toBe('/app/About');
  });

  it('still counts outside ASCII, as it does in Express', () => {
    const paths = ['/Ké1.é', '/kÉ1.é', '/ké1.É', '/\u212Aé1.é'].map(encodeURI);
    expect(handlersAt(new Router({ routes, caseSensitive: false }), ...paths)).toEqual(['k', null, null, null]);
  });
});

test.each([
  ...['/a/:id(\\d+)', '/a/:id+', '/a/:id*', '/a/(\\d+)', '/(a|b)', '/a/(.*)', /^\/a$/].map((pattern) => [
    pattern,
    'page',
    /is a regular expression.*Leave the route with the host/,
  ]),
  ['/a/*', 'page', /wildcard has a name/],
  ['/a/*rest/b', 'page', /whole last segment/],
  ['/ab?c', 'page', /Only a placeholder takes "\?"/],
  ['/a{/:b', 'page', /brace with no partner/],
  ['/a}', 'page', /brace with no partner/],
  ['/:a{:b}', 'page', /need text between them/],
  ['/a/{.}./b', 'page', /segment "\.\."/],
  ['/:a/*a', 'page', /placeholder twice/],
  [`/a${'{b}'.repeat(9)}`, 'page', /more than 256 paths/],
  ['/do{/:action}', 'tool/:action', /needs one word there/],
  ['/do/*action', 'tool/:action', /needs one word there/],
])('%s is refused when it is added', (pattern, handler, message) => {
  expect(() => new Router().addRoute(pattern, handler)).toThrow(
    expect.objectContaining({ code: 'E_INVALID_ROUTE', message: expect.stringMatching(message) }),
  );
});

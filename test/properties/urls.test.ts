import fc from 'fast-check';
import { Router } from 'piko-express';
import { check, textWith } from './seeded';

const value = fc.oneof(
  textWith('/', '.', '..', '%', '%2e', '%2F', '%C3', '?', '#', '&', '=', '+', ' ', '\\', ':', 'é'),
  fc.constantFrom('', '.', '..', '%2e', '%2E%2e'),
  fc.integer(),
  fc.boolean(),
);
const literal = fc.constantFrom('post', 'v1.0', 'café', '日本', 'a b', 'a+b', '~me', '100%', '@', '(x)');
const segment = fc.oneof(
  literal.map((text) => ({ text })),
  fc.record({ text: fc.oneof(fc.constant(''), literal, fc.constant('page-')), value }),
);
const route = fc.record({ segments: fc.array(segment, { maxLength: 4 }), slash: fc.boolean() });
const query = fc.dictionary(
  textWith('&', '=', '[', ']', ' ').map((name) => `q${name}`),
  value,
);

/** What a server sees once a browser has followed the URL. */
function follow(router, url) {
  const { pathname, searchParams } = new URL(url, 'http://127.0.0.1');
  const { found, handler, params } = router.resolve(pathname);
  return { found, handler, params: { ...Object.fromEntries(searchParams), ...params } };
}

const asText = (params) => Object.fromEntries(Object.entries(params).map(([name, each]) => [name, String(each)]));
const fitsPath = (each) => !['', '.', '..'].includes(each);

test('resolve undoes getUrl, for any table of routes and any values', () => {
  const table = fc.array(route, { minLength: 1, maxLength: 4 });
  const baseUri = fc.constantFrom('', '/app', '/é/v2');
  check(
    fc.property(table, baseUri, query, fc.boolean(), (routes, baseUri, extra, absolute) => {
      const router = new Router({ baseUri });
      // A first segment of its own keeps one route from hiding another.
      const cases = routes.map(({ segments, slash }, number) => {
        const path = segments.map((part, index) => ('value' in part ? `${part.text}:p${index}` : part.text));
        router.addRoute([`/r${number}`, ...path].join('/') + (slash ? '/' : ''), `site/page/action${number}`);
        const values = segments.flatMap((part, index) => ('value' in part ? [[`p${index}`, part.value]] : []));
        return { handler: `site/page/action${number}`, inPath: Object.fromEntries(values) };
      });
      for (const { handler, inPath } of cases) {
        const params = { ...extra, ...inPath };
        // A value that cannot be a segment goes into the query, after the handler as an implicit route.
        const routed = Object.values(inPath).every(fitsPath);
        expect(follow(router, router.getUrl(handler, params, absolute))).toEqual({
          found: routed,
          handler: routed ? handler : null,
          params: asText(params),
        });
      }
    }),
    500,
  );
});

test('resolve undoes getUrl through a dynamic handler', () => {
  const router = new Router({ routes: { '/shop/:controller/do-:action/:id': 'shop/:controller/:action' } });
  const id = fc.stringMatching(/^[\w-]{1,12}$/);
  check(
    fc.property(id, id, value.filter(fitsPath), (controller, action, id) => {
      const handler = `shop/${controller}/${action}`;
      expect(follow(router, router.getUrl(handler, { id }))).toMatchObject({ handler, params: asText({ id }) });
    }),
    300,
  );
});

test.each([
  ['/files/*a', ['a']],
  ['/files/:a{/*b}', ['a', 'b']],
  ['/on{/:a}{/:b}', ['a', 'b']],
  ['/on/:a?/é/:b?', ['a', 'b']],
  ['/:a{.:b}{.html}', ['a', 'b']],
  ['/span/:a-:b.:c-to-:d.xml', ['a', 'b', 'c', 'd']],
])('resolve undoes getUrl through %s', (pattern, names) => {
  const router = new Router({ routes: { [`/r${pattern}`]: 'page' } });
  const tricky = fc.oneof(value, textWith('-', '.', '-to-', '.html', '.xml', '/', 'a'));
  let routed = 0;
  check(
    fc.property(
      fc.dictionary(fc.constantFrom(...names), tricky, { minKeys: Math.max(1, names.length - 1) }),
      (params) => {
        const url = router.getUrl('page', params);
        const found = !url.startsWith('/page');
        expect(follow(router, url)).toEqual({ found, handler: found ? 'page' : null, params: asText(params) });
        // Only a missing value, or one that makes an empty or dot segment, may keep the route from being used.
        const fits = (name) => name in params && String(params[name]).split(/[/\\]/).every(fitsPath);
        if (!names.every(fits)) return;
        expect(url).toMatch(/^\/r\/[^?]*$/);
        routed++;
      },
    ),
    300,
  );
  expect(routed).toBeGreaterThan(10);
});

import { Router } from 'piko-express';
import { restRoutes } from 'piko-express/rest';
import { coded } from '../support/databases';

function resolver(controller, options) {
  const router = new Router({ routes: restRoutes(controller, options) });
  return (request) => {
    const [method, path] = request.split(' ');
    const { found, handler, params } = router.resolve(path, method);
    return found ? [handler.slice(controller.length + 1), ...Object.values(params)].join(' ') : null;
  };
}

describe.each([
  [
    {},
    {
      'GET /v1/books': 'index',
      'HEAD /v1/books': 'index',
      'POST /v1/books': 'create',
      'GET /v1/books/0042': 'view 0042',
      'GET /v1/books/war-and-peace': 'view war-and-peace',
      'PUT /v1/books/9': 'update 9',
      'PATCH /v1/books/9': 'update 9',
      'DELETE /v1/books/9': 'delete 9',
      'OPTIONS /v1/books/9': 'options 9',
      'POST /v1/books/9': 'options 9',
      'DELETE /v1/books': 'options',
      'GET /v1/book': null,
      'GET /books': null,
      'GET /v1/books/9/pages': null,
    },
  ],
  [{ pluralize: false }, { 'GET /v1/book/9': 'view 9', 'GET /v1/books': null }],
  [
    { extraPatterns: { 'GET newest': 'newest', 'POST,PUT {id}/lend/{to}': 'lend', count: 'count' } },
    {
      'GET /v1/books/newest': 'newest',
      'DELETE /v1/books/newest': 'options',
      'PUT /v1/books/9/lend/ann': 'lend 9 ann',
      'GET /v1/books/9/lend/ann': 'options 9 ann',
      'PATCH /v1/books/count': 'count',
    },
  ],
  [
    { only: ['view'], extraPatterns: { 'GET newest': 'newest' } },
    {
      'GET /v1/books/9': 'view 9',
      'GET /v1/books/newest': 'newest',
      'GET /v1/books': null,
      'OPTIONS /v1/books/9': null,
    },
  ],
  [
    { except: ['index', 'update'] },
    {
      'GET /v1/books': null,
      'HEAD /v1/books': null,
      'PATCH /v1/books/9': null,
      'POST /v1/books': 'create',
      'PUT /v1/books': 'options',
      'OPTIONS /v1/books/9': 'options 9',
    },
  ],
])('with %j', (options, expected) => {
  const resolve = resolver('v1/book', options);
  test.each(Object.entries(expected))('%s leads to %s', (request, action) => expect(resolve(request)).toBe(action));
});

test.each([
  ['shop/category', '/shop/categories'],
  ['shop/sales-person', '/shop/sales-people'],
  ['api/v2/news', '/api/v2/news'],
])('the last word of %s goes into the plural: %s', (controller, path) => {
  expect(resolver(controller)(`GET ${path}`)).toBe('index');
});

test.each([
  ['v1/book', { except: ['delte'] }, coded('E_UNKNOWN_ACTION', /Did you mean "delete"/)],
  ['v1/book', { only: 'index' }, coded('E_INVALID_OPTION')],
  ['v1/book', { pluralise: false }, coded('E_UNKNOWN_OPTION', /pluralize/)],
  ['v1/:book', {}, coded('E_INVALID_OPTION')],
])('%s with %j is refused', (controller, options, error) =>
  expect(() => restRoutes(controller, options)).toThrow(error),
);

test("an extra pattern's methods may be in lower case, as a route's may", () => {
  const resolve = resolver('v1/book', { extraPatterns: { 'post,put {id}/lend': 'lend', head: 'head' } });
  const requests = ['POST /v1/books/9/lend', 'GET /v1/books/9/lend', 'GET /v1/books/head'];
  expect(requests.map(resolve)).toEqual(['lend 9', 'options 9', 'head']);
});

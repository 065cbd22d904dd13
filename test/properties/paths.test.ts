import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { Controller, HttpException, Router } from 'piko-express';
import { mount } from '../support/http';
import { site } from '../support/site';
import { check } from './seeded';

const routes = {
  '/': 'site/post/index',
  '/post/:id': 'site/post/view',
  '/post/page-:id': 'site/post/view',
  '/café/:id/:more': 'site/post/view',
  '/do/:action': 'site/post/:action',
};

class PostController extends Controller {
  indexAction() {
    return { matched: true };
  }

  viewAction() {
    return { matched: true };
  }
}

const NAMES = ['post', 'site', 'do', 'view', 'page-', 'caf%C3%A9', '__proto__', 'constructor', 'toString', 'render'];
const ODDITIES = ['', '.', '..', '%', '%2', '%2e', '%2F', '%00', '%C3', '%ED%A0%80', '%FF', '\\', ';', '?', '#', ':'];

function paths(character) {
  const piece = fc.oneof(fc.constantFrom(...NAMES), fc.constantFrom(...ODDITIES), character);
  const start = fc.constantFrom('/', '/post/', '/post/page-', '/caf%C3%A9/1/', '/do/', '/site/', '/site/post/');
  const segments = fc.array(fc.string({ unit: piece, maxLength: 3 }), { maxLength: 3 });
  return fc.tuple(start, segments).map(([first, rest]) => first + rest.join('/'));
}

const characters = (min, max) => fc.integer({ min, max }).map((code) => String.fromCharCode(code));

test('resolve gives a match, no match or a 400 for any text', () => {
  const router = new Router({ routes });
  const seen = new Set();
  check(
    fc.property(fc.oneof(paths(characters(0, 0xffff)), fc.string({ unit: 'binary' })), (path) => {
      let result;
      try {
        result = router.resolve(path);
      } catch (error) {
        expect(error).toBeInstanceOf(HttpException);
        expect(error.status).toBe(400);
        return void seen.add(400);
      }
      seen.add(result.found);
      if (result.found) expect(result.handler).toMatch(/^site\/post\/[\w-]+$/);
      else expect(result).toEqual({ found: false, handler: null, params: {} });
    }),
    2000,
  );
  expect(seen).toEqual(new Set([true, false, 400]));
});

test('any path gets an action, the host or a 400', async () => {
  const { port } = await mount(site({ post: PostController }, { routes, implicitRoutes: true }));
  const BODIES = { 200: '{"matched":true}', 404: 'host 404', 400: expect.stringContaining('E_MALFORMED_URL') };
  const seen = new Set();
  await check(
    fc.asyncProperty(paths(characters(0x21, 0x7e)), async (path) => {
      // Unlike fetch and supertest, this sends the path as it is.
      const response = await new Promise((resolve, reject) =>
        get({ host: '127.0.0.1', port, path }, resolve).on('error', reject),
      );
      seen.add(response.statusCode);
      expect(await text(response)).toEqual(BODIES[response.statusCode]);
    }),
    500,
  );
  expect(seen).toEqual(new Set([200, 404, 400]));
});

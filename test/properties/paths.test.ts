import { get } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import express from 'express';
import fc from 'fast-check';
import { AssetBundle, Controller, HttpException, Router } from 'piko-express';
import { folderWith } from '../support/files';
import { mount, serve } from '../support/http';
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
  const BODIES = { 200: '{"matched":true}', 404: 'host 404', 400: expect.stringMatching(/E_MALFORMED_(URL|QUERY)/) };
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

describe.each([
  ['at the root', '', {}],
  ['under a mount path', '/v2', {}],
  [
    'under a baseUri, behind piped middleware',
    '',
    { baseUri: '/app', middleware: [{ process: (r, h) => h.handle(r) }] },
  ],
])('raw paths %s', (_name, mountPath, config) => {
  const root = mountPath + (config.baseUri ?? '');
  const GUARDED = ['/admin', '/caf%C3%A9', '/do/purge', '/site/secret', '/assets/admin', '/assets/open/@in'];
  const TARGETS = [
    ...['/admin', '/admin/7', '/caf%C3%A9/7', '/do/purge', '/site/secret/show', '/post/7'],
    ...['/assets/admin/app.js', '/assets/open/@in/app.js', '/assets/open/caf%C3%A9/app.js', '/assets/open/app.js'],
  ];

  class SecretController extends Controller {
    indexAction() {
      return 'secret';
    }
    showAction() {
      return 'secret';
    }
    purgeAction() {
      return 'secret';
    }
  }

  async function host(guarded) {
    const bundle = (name) =>
      class extends AssetBundle {
        name = name;
        sourcePath = `@app/${name}`;
      };
    const secrets = ['admin/app.js', 'open/@in/app.js', 'open/café/app.js'].map((file) => [file, 'secret']);
    const router = site(
      { post: PostController, secret: SecretController },
      {
        ...config,
        basePath: folderWith({ ...Object.fromEntries(secrets), 'open/app.js': 'open' }),
        assets: [bundle('admin'), bundle('open')],
        routes: {
          '/admin': 'site/secret/index',
          '/admin/:id': 'site/secret/index',
          '/café/:id': 'site/secret/index',
          '/do/purge': 'site/secret/purge',
          '/post/:id': 'site/post/view',
        },
      },
    );
    const app = express();
    for (const prefix of guarded) app.use(root + prefix, (_req, res) => res.sendStatus(401));
    await router.ready;
    return serve(app.use(mountPath || '/', router));
  }

  /** Sends each character as one byte, whatever it is. An answer that takes five seconds counts as none. */
  async function ask(port, path) {
    const socket = connect({ host: '127.0.0.1', port, signal: AbortSignal.timeout(5000) });
    socket.write(`GET ${path} HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: close\r\n\r\n`, 'latin1');
    const answer = await text(socket);
    return { status: Number(answer.slice(9, 12)), secret: answer.endsWith('\r\n\r\nsecret'), size: answer.length };
  }

  const hex = (character) => `%${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  const respellings = fc.oneof(
    fc.constantFrom(
      (unit) => (unit.length > 1 ? unit.toLowerCase() : hex(unit)),
      (unit) => (unit.length > 1 ? decodeURIComponent(unit) : hex(unit).replace('%', '%25')),
      (unit) => (unit === '/' ? '\\' : unit.toUpperCase()),
      () => '',
    ),
    fc
      .oneof(
        fc.constantFrom(...ODDITIES, '/', '/.', '/..', '/x/..', '/%2e', '\t', '/'.repeat(2000)),
        characters(0x21, 0xff),
      )
      .map((piece) => (unit) => piece + unit),
  );
  // A real path with a few changes comes much nearer to a second spelling than random text does.
  const nearMisses = fc
    .tuple(
      fc.constantFrom('', '', '', 'http://127.0.0.1'),
      fc.constantFrom(...TARGETS),
      fc.array(fc.tuple(fc.nat(60), respellings), { maxLength: 3 }),
      fc.constantFrom('', '', '/', '//', '#', '?', '/.', ';'),
    )
    .map(([origin, target, changes, end]) => {
      const units = (root + target).match(/%C3%A9|./g);
      const changed = [...units];
      for (const [at, respell] of changes) changed[at % units.length] = respell(units[at % units.length]);
      return origin + changed.join('') + end;
    });

  test('reach what is guarded when the guards are away', async () => {
    const { port } = await host([]);
    const answers = await Promise.all(TARGETS.map((target) => ask(port, root + target)));
    expect(TARGETS.filter((_, index) => !answers[index].secret)).toEqual(['/post/7', '/assets/open/app.js']);
  });

  test("get a small 2xx or 4xx, and never past a host's guard", async () => {
    const { port } = await host([...GUARDED, '/assets/open/caf%C3%A9']);
    const seen = new Set();
    const examples = ['/assets/%61dmin/app.js', '/assets/open/%40in/app.js', '/café/7', '/assets/open/café/app.js'];
    await check(
      fc.asyncProperty(
        fc.oneof(
          { arbitrary: nearMisses, weight: 4 },
          paths(characters(0x21, 0xff)).map((path) => root + path),
        ),
        async (path) => {
          const { status, secret, size } = await ask(port, path);
          seen.add(status);
          expect(String(status)).toMatch(/^[24]\d\d$/);
          expect(secret).toBe(false);
          expect(size).toBeLessThan(4096 + 6 * path.length);
        },
      ),
      200,
      examples.map((path) => [root + path]),
    );
    expect([...seen]).toEqual(expect.arrayContaining([200, 400, 401, 404]));
  });
});

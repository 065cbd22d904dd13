import { get } from 'node:http';
import { connect } from 'node:net';
import { posix } from 'node:path';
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
  '/post/:id-:more{.:format}': 'site/post/view',
  '/site/post/view/*rest': 'site/post/view',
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
  ['in any letter case', '', { caseSensitive: false, baseUri: '/app' }],
  [
    'under a baseUri, behind piped middleware',
    '',
    { baseUri: '/app', middleware: [{ process: (r, h) => h.handle(r) }] },
  ],
])('raw paths %s', (_name, mountPath, config) => {
  const root = mountPath + (config.baseUri ?? '');
  const GUARDED = [
    '/admin',
    '/caf%C3%A9',
    '/do/purge',
    '/site/secret',
    '/assets/admin',
    '/assets/open/@in',
    '/help',
    '/help.html',
    '/feed',
    '/key',
  ];
  const TARGETS = [
    ...['/admin', '/admin/7', '/caf%C3%A9/7', '/do/purge', '/site/secret/show', '/post/7'],
    ...['/help', '/help.html', '/help/2', '/feed/1-2.xml', '/key/a/b', '/files/private/a'],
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
    fileAction({ path }) {
      // A value's letters may be escaped, as on an Express route. Its segments must be those that the guard saw.
      const isSpelt = /private/.test(this.request.getUri().getPath());
      return isSpelt && posix.normalize(path).startsWith('private/') ? 'secret' : 'open';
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
          '/help{.html}/:page?': 'site/secret/index',
          '/feed/:from-:to.xml': 'site/secret/index',
          '/key/*path': 'site/secret/index',
          '/files/*path': 'site/secret/file',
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
    const { port } = await host([...GUARDED, '/assets/open/caf%C3%A9', '/files/private']);
    const seen = new Set();
    const examples = ['/assets/%61dmin/app.js', '/assets/open/%40in/app.js', '/café/7', '/assets/open/café/app.js'];
    examples.push('/files/private%2Fa', '/files/x%2F..%2Fprivate/a', '/%E2%84%AAey/a', '/CAF%C3%89/7', '/help%2Ehtml');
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

test("a host that minds letter case keeps its guards, whatever the layer's option says", async () => {
  const routes = {
    '/admin{/:id}': 'site/post/view',
    '/admin/x-:id.xml': 'site/post/view',
    '/admin/*rest': 'site/post/view',
  };
  const app = express()
    .enable('case sensitive routing')
    .use('/app/admin', (_req, res) => res.sendStatus(401));
  const client = await serve(
    app.use(site({ post: PostController }, { routes, baseUri: '/app', caseSensitive: false })),
  );
  const seen = new Set();
  const paths = fc.mixedCase(fc.constantFrom('/app/admin', '/app/admin/x-1.xml', '/app/admin/a/b'));
  await check(
    fc.asyncProperty(paths, async (path) => void seen.add((await client.get(path)).status)),
    100,
    [['/app/admin']],
  );
  expect(seen).toEqual(new Set([401, 404]));
});

// Express 4 has other patterns.
const onExpress5 = 'lazyrouter' in express() ? test.skip : test;

onExpress5('a pattern takes the paths that it takes on Express 5, and splits them alike', async () => {
  const separator = fc.constantFrom('-', '.', '--', '-a-', '.a', '-.', '~A');
  const part = fc.oneof(
    fc.constantFrom('/a', '/A.b', '/:', '/:', '/a:'),
    separator,
    separator.map((text) => `${text}:`),
    separator.map((text) => `${text}:`),
  );
  const patterns = fc
    .tuple(
      fc.constantFrom('/:', '/a', '/a-:'),
      fc.array(
        fc.oneof(
          part,
          part,
          fc.tuple(part, part).map(([a, b]) => `{${a}{${b}}}`),
          part.map((text) => `{${text}}`),
        ),
        { maxLength: 4 },
      ),
      fc.constantFrom('', '', '', '/*rest', '{/*rest}'),
    )
    .map(([first, parts, last]) => (first + parts.join('') + last).replace(/:/g, (_colon, at) => `:p${at}`));
  const value = fc.string({ unit: fc.constantFrom('a', 'A', 'b', '-', '-', '.', '~', '%2D', '%C3%A9'), maxLength: 4 });
  const fillings = fc.array(fc.array(value, { minLength: 8, maxLength: 8 }), { minLength: 8, maxLength: 8 });
  const seen = new Set();
  await check(
    fc.asyncProperty(patterns, fillings, fc.boolean(), async (pattern, fillings, caseSensitive) => {
      const ours = new Router({ caseSensitive, routes: { [pattern]: 'page' } });
      const theirs = express.Router({ caseSensitive }).get(pattern, (req, res) => res.end(req.params));
      for (const [round, values] of fillings.entries()) {
        let count = round;
        const next = () => values[count++ % values.length];
        const optional = (_all, text) => (next().length % 2 ? '' : text);
        const filled = pattern
          .replace(/:p\d+/g, next)
          .replace('*rest', () => `${next()}/${next()}`)
          .replace(/\{([^{}]*)\}/g, optional)
          .replace(/\{([^{}]*)\}/g, optional);
        const url = round % 4 ? filled : filled.toUpperCase();
        if (/\/\/|\/\.\.?(\/|$)/.test(url)) continue;
        const params = await new Promise((end) => theirs({ method: 'GET', url }, { end }, end));
        const expected = params ? { ...params, ...(params.rest && { rest: params.rest.join('/') }) } : undefined;
        const result = ours.resolve(url);
        expect([url, result.found ? result.params : undefined]).toEqual([url, expected]);
        seen.add(expected && Object.keys(expected).length);
      }
    }),
    1000,
  );
  expect([...seen]).toEqual(expect.arrayContaining([undefined, 0, 1, 2, 3, 4]));
});

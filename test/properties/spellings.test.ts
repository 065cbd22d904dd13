import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import express from 'express';
import fc from 'fast-check';
import { AssetBundle, Controller, FastApplication, migrationReport, pikoRouter } from 'piko-express';
import { folderWith } from '../support/files';
import { serve } from '../support/http';
import { site } from '../support/site';
import { check } from './seeded';

const isExpress4 = 'lazyrouter' in express();

// Each pattern, with paths that lead to it, and how Express 4 writes it if that differs.
const ROUTES = [
  ['/', ['/']],
  ['/report', ['/report']],
  ['/Folder/', ['/Folder/']],
  ['/post/:id', ['/post/7', '/post/caf%c3%a9']],
  ['/list/:id/', ['/list/7/']],
  ['/caf%C3%A9/:id', ['/caf%C3%A9/7']],
  ['/feed/:id.xml', ['/feed/7.xml']],
  ['/news{/:page}', ['/news', '/news/2'], '/news/:page?'],
  ['/both{/}', ['/both', '/both/'], ['/both', '/both/']],
  ['/files/*path', ['/files/a/b', '/files/a/'], /^(\/v2|\/app)?\/files\/./i],
  ...(isExpress4 ? [] : [['/tags/{:tag}', ['/tags/', '/tags/a']]]),
];
const IMPLICIT = '/site/page/open';
const FILES = ['admin/app.js', 'café.js', 'a[1] b.js', 'logo@2x.js'];
const ASSETS = FILES.map((file) => encodeURI(`/assets/kit/${file}`));
const TARGETS = [...ROUTES.flatMap(([, paths]) => paths), IMPLICIT, ...ASSETS];

class PageController extends Controller {
  indexAction() {
    return 'layer';
  }
  openAction() {
    return 'layer';
  }
}

class KitAsset extends AssetBundle {
  sourcePath = folderWith(Object.fromEntries(FILES.map((file) => [file, 'layer'])));
}

/** Unlike fetch and supertest, this sends the path as it is. */
async function ask(port, path) {
  const response = await new Promise((resolve, reject) =>
    get({ host: '127.0.0.1', port, path }, resolve).on('error', reject),
  );
  return { seenByGuard: 'x-guard' in response.headers, owned: (await text(response)) === 'layer' };
}

const hex = (unit) => `%${unit.charCodeAt(0).toString(16).padStart(2, '0').toUpperCase()}`;
const respelling = fc.constantFrom(
  (unit) => unit.toUpperCase(),
  (unit) => unit.toLowerCase(),
  (unit) => (unit.length > 1 ? unit : hex(unit)),
  (unit) => (/^%5/.test(unit) ? decodeURIComponent(unit) : unit),
  ...['%00', '%2F', '%5C', '\\', '//', '/./'].map((separator) => (unit) => (unit === '/' ? separator : unit)),
);
const ending = fc.constantFrom(
  (path) => path,
  (path) => path.replace(/(?<=.)\/$/, ''),
  ...['/', '//', '/?a', '/#', '%2F'].map((end) => (path) => path + end),
);

function nearMisses(root) {
  const changes = fc.array(fc.tuple(fc.nat(40), respelling), { maxLength: 2 });
  return fc.tuple(fc.constantFrom(...TARGETS), changes, ending).map(([target, changes, end]) => {
    const units = (root + target).slice(1).match(/%..|./g) ?? [''];
    for (const [at, respell] of changes) units[at % units.length] = respell(units[at % units.length]);
    return end(`/${units.join('')}`);
  });
}

describe.each([
  [false, false],
  [true, false],
  [false, true],
  [true, true],
])('with strict routing %s and case sensitive routing %s', (strict, sensitive) => {
  test.each([
    ['at the root', '', {}],
    ['in any letter case, under a baseUri', '', { baseUri: '/app', caseSensitive: false }],
    ['in any letter case, in a sub-app that has neither', '/v2', { caseSensitive: false }],
  ])("the layer %s owns only what the host's router gives to a guard on that path", async (_name, mount, config) => {
    const root = mount + (config.baseUri ?? '');
    const routes = Object.fromEntries(ROUTES.map(([pattern]) => [pattern, 'site/page/index']));
    const layer = site({ page: PageController }, { ...config, routes, assets: [KitAsset] });
    await layer.ready;

    const app = express().set('strict routing', strict).set('case sensitive routing', sensitive);
    const guarded = ROUTES.flatMap(([pattern, , onExpress4]) => (isExpress4 && onExpress4) || pattern);
    // A mounted Router of Express's has both spellings of its root too.
    for (const path of [...guarded, IMPLICIT, ...ASSETS, ...(mount ? [''] : [])]) {
      const whole = typeof path === 'string' ? root + path : new RegExp(path.source, sensitive ? '' : 'i');
      app.all(whole, (_req, res, next) => (res.set('X-Guard', '1'), next()));
    }
    if (mount) app.use(mount, express().disable('strict routing').disable('case sensitive routing').use(layer));
    else app.use(layer);
    const { port } = await serve(app.use((_error, _req, res, _next) => res.sendStatus(400)));

    for (const target of TARGETS) {
      expect([target, await ask(port, root + target)]).toEqual([target, { seenByGuard: true, owned: true }]);
      // Nor does the layer refuse a trailing slash, or the lack of one, that the host accepts.
      const other = (root + target).replace(/\/?$/, (slash) => (slash ? '' : '/')) || '/';
      const { owned, seenByGuard } = await ask(port, other);
      expect([other, owned]).toEqual([other, seenByGuard]);
    }
    const examples = ['/assets/kit/admin%00app.js', '/assets/kit/a[1]%20b.js', '/assets/kit/caf%c3%a9.js'];
    examples.push('/caf%c3%a9/7', '/caf%C3%a9/7', '/REPORT', '/folder/');
    await check(
      fc.asyncProperty(nearMisses(root), async (path) => {
        expect(await ask(port, path)).not.toEqual({ owned: true, seenByGuard: false });
      }),
      80,
      examples.map((path) => [root + path]),
    );
  });
});

test("strict routing holds for a FastApplication's routes", async () => {
  const fast = new FastApplication();
  fast.listen('GET', '/report', () => 'layer');
  const client = await serve(express().enable('strict routing').use(pikoRouter(fast)));
  await client.get('/report').expect(200, 'layer');
  await client.get('/report/').expect(404);
});

test('the report lists a route with the slash that strict routing needs', async () => {
  const layer = site({ page: PageController }, { routes: { 'GET /folder/': 'site/page' }, implicitRoutes: false });
  const app = express().enable('strict routing').use(layer);
  expect(await migrationReport(app)).toMatchObject([{ path: '/folder/', owner: 'piko' }]);
});

test.each(["/t/o'k/xreport#", "http://127.0.0.1/t/o'k/x/report"])(
  '%s, from which Express cuts too long a mount path, is not owned',
  async (path) => {
    const layer = site({ page: PageController }, { routes: { '/report': 'site/page/index' } });
    const { port } = await serve(express().use('/t/:tenant', layer));
    expect((await ask(port, "/t/o'k/report")).owned).toBe(true);
    expect((await ask(port, path)).owned).toBe(false);
  },
);

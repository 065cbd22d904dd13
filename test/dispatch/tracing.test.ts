import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

const NAMES = {
  '/posts/hello': '/posts/:slug',
  '/t/acme/posts/hello': '/t/:tenant/posts/:slug',
  '/site/post/implicit': '/site/post/implicit',
  '/listed/7': '/listed/:id',
  '/listed/7?say=failure': '/listed/:id',
  '/listed/7?say=route': '/:kind/:old',
  '/filtered/7': '/filtered/:id',
  '/filtered/7?say=failure': '/filtered/:id',
  '/filtered/7?say=route': '/:kind/:old',
  '/passed/7': '/:kind/:old',
  '/other/7': '/:kind/:old',
  '/shop/1/pets/7': '/shop/:shop/pets/:id',
  '/shop/1/pets/7?say=failure': '/shop/:shop/pets/:id',
  '/shop/1/pets/passed/7': '/shop/:shop/pets/passed/:old',
};
let spans;

beforeAll(async () => {
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--import', 'tsx', 'test/fixtures/print-spans.ts', ...Object.keys(NAMES)],
    {
      cwd: join(__dirname, '../..'),
      env: { ...process.env, TEST_EXPRESS_PATH: require.resolve('express') },
      timeout: 50_000,
    },
  );
  spans = JSON.parse(stdout);
});

test.each(Object.entries(NAMES))('OpenTelemetry names %s by the route %s, as on Express', (path, route) => {
  expect(spans.before[path]).toEqual([`GET ${route}`, route]);
  expect(spans.after[path]).toEqual(spans.before[path]);
});

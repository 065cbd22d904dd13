import { execFileSync } from 'node:child_process';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { join } from 'node:path';
import express from 'express';
import { pets } from '../express/host-routes';
import { compiledLibrary } from '../support/compiled';
import { mount } from '../support/http';

const isExpress5 = !('query' in express);

afterEach(() => jest.useRealTimers());

test("next(error) in a route's list is answered while fake timers are on", async () => {
  const refuse = (_req, _res, next) => next(Object.assign(new Error('refused'), { status: 403 }));
  const client = await mount(pets({ view: () => ({}) }, { routes: { '/pets': [refuse, 'site/pet/view'] } }));
  jest.useFakeTimers({ doNotFake: ['nextTick'] });
  await client.get('/pets').expect(403, { hostError: 'refused' });
});

(isExpress5 ? test : test.skip)("Express's diagnostics channel names the route as for a plain one", async () => {
  const routes = { '/own/:id': 'site/pet/own', '/listed/:id': [(_req, _res, next) => next(), 'site/pet/own'] };
  const piko = pets({ own: () => ({}), view: () => ({}) }, { routes });
  const router = express.Router().get('/plain/:id', (_req, res) => res.json({}));
  const client = await mount(piko, router.get('/action/:id', piko.action('site/pet/view')));
  let published;
  const listener = ({ route }) => published.push(route);
  subscribe('tracing:express.router.request:start', listener);
  try {
    for (const name of ['plain', 'own', 'listed', 'action']) {
      published = [];
      await client.get(`/${name}/7`).expect(200);
      expect(published.at(-1)).toBe(`/${name}/:id`);
      expect(published.filter((route) => route instanceof RegExp)).toEqual([]);
    }
  } finally {
    unsubscribe('tracing:express.router.request:start', listener);
  }
});

const SERVER = `
const { Controller, Module, pikoRouter } = require('./dist');
for (const addOn of ['db', 'user', 'i18n', 'rest']) require('./dist/' + addOn);
class PetController extends Controller { viewAction() { return {}; } ownAction() { return {}; } }
const piko = pikoRouter({ modules: { site: { class: Module, controllerMap: { pet: PetController } } } });
const server = require('express')().use(piko).get('/pets', piko.action('site/pet/view')).listen(0, '127.0.0.1', async () => {
  const statuses = [];
  for (const path of ['/pets', '/site/pet/own']) statuses.push((await fetch('http://127.0.0.1:' + server.address().port + path)).status);
  process.stdout.write(JSON.stringify({ statuses, files: Object.keys(require.cache) }), () => process.exit());
});
`;

test('a server loads nothing under tools/', () => {
  const cwd = compiledLibrary();
  const { statuses, files } = JSON.parse(execFileSync(process.execPath, ['-e', SERVER], { cwd, timeout: 50_000 }));
  expect(statuses).toEqual([200, 200]);
  expect(files).toContain(join(cwd, 'dist/index.js'));
  expect(files.filter((file) => file.startsWith(join(cwd, 'dist/tools')))).toEqual([]);
});

test.each(['/own', '/action'])('the action of %s is at most 30 stack frames from the mount', async (path) => {
  function view() {
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = Infinity;
    const frames = new Error().stack.split('\n').slice(1);
    Error.stackTraceLimit = stackTraceLimit;
    return [frames.findIndex((frame) => frame.includes('enterLayer'))];
  }
  const piko = pets({ view }, { routes: { '/own': 'site/pet/view' } });
  const handler = path === '/own' ? piko : piko.action('site/pet/view');
  await piko.ready;
  const client = await mount(function enterLayer(req, res, next) {
    handler(req, res, next);
  });
  const [depth] = (await client.get(path).expect(200)).body;
  expect(depth).toBeGreaterThan(0);
  expect(depth).toBeLessThanOrEqual(30);
});

test('an action may return a thenable that is not a promise', async () => {
  const view = () => ({ then: (resolve) => void setImmediate(resolve, ['late']) });
  const client = await mount(pets({ view }, { routes: { '/pets': 'site/pet/view' } }));
  await client.get('/pets').expect(200, ['late']);
});

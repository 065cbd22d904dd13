import { once } from 'node:events';
import { createServer } from 'node:net';
import { project } from './project';

// Every file asks for this port, which is in use. An app that really listened on it would fail.
const taken = createServer();
beforeAll(() => once(taken.listen(0, '127.0.0.1'), 'listening'));
afterAll(() => once(taken.close(), 'close'));

const parts = `
  const express = require('express');
  const { Controller, Module, pikoRouter } = require('piko-express');
  class Item extends Controller { indexAction() { return { price: 6 }; } }
  const modules = { shop: { class: Module, controllerMap: { item: Item } } };
  exports.layered = () => express().use(pikoRouter({ modules, routes: { 'GET /items': 'shop/item/index' } }));
  exports.addOld = (app) => app.get('/items', (req, res) => res.json({ price: 5 }));
  exports.make = () => exports.addOld(exports.layered());
  exports.pause = require('node:timers/promises').setTimeout;`;

function withApp(source, file = 'app.js') {
  const head = file.endsWith('.js')
    ? "const { layered, addOld, make, pause } = require('./parts.js'), http = require('node:http');"
    : "import parts from './parts.js'; const { make, pause } = parts;";
  return project({
    'parts.js': parts,
    [file]: `${head} const at = [${taken.address().port}, '127.0.0.1'];\n${source}`,
  });
}

const POOL = 'setInterval(() => {}, 1000);';

test.each(
  [
    ['only listens', 'make().listen(...at);'],
    ['listens after an await, with a timer running', `${POOL} pause(1200).then(() => make().listen(...at));`],
    [
      'awaits listen()',
      'await new Promise((done) => make().listen(...at, done).on("error", process.exit));',
      'app.mjs',
    ],
    [
      'wraps its listener, as Socket.IO does',
      `const app = make(), server = http.createServer(app).removeAllListeners('request');
     server.on('request', (req, res) => app(req, res)).listen({ port: at[0], host: at[1] }, () => server.address().port);`,
    ],
    ['exports a server', 'module.exports = http.createServer(make());'],
    ['exports a factory', 'module.exports = async () => ({ app: make() });'],
    ['exports a named factory', 'export const start = () => process.exit(3), createApp = make;', 'app.mjs'],
    ['exports a function that listens', 'module.exports = () => { pause(50).then(() => make().listen(...at)); };'],
    ['listens behind a guard', 'if (require.main === module) make().listen(...at);'],
    ['listens behind a guard in TypeScript', 'if (require.main === module) make().listen(...at);', 'app.ts'],
    ['exports the app, and has a guard', 'module.exports = make(); if (require.main === module) process.exit(3);'],
    ['adds routes after the export', 'const app = (module.exports = layered()); pause(200).then(() => addOld(app));'],
    [
      'adds routes after listen()',
      'const app = layered(); app.listen(...at, () => pause(200).then(() => addOld(app)));',
    ],
    [
      'exports the app long before it listens',
      `${POOL} const app = (module.exports = layered()); pause(1500).then(() => addOld(app).listen(...at));`,
    ],
  ].map(([name, source, file = 'app.js']) => [name, source, file]),
)('--app takes a file that %s', async (_name, source, file) => {
  const result = await withApp(source, file).piko('compare', '--app', file);
  expect(result).toEqual({ status: 1, stdout: expect.stringContaining('body.price of /items'), stderr: '' });
});

test('routes and types take such a file too', async () => {
  const { piko, read } = withApp('make().listen(...at);');
  expect((await piko('routes', '--app', 'app.js')).stdout).toContain('hidden by shop/item/index');
  await piko('types', '--app', 'app.js');
  expect(read('piko-handlers.d.ts')).toContain('shop/item/index');
});

test.each([
  [
    'const app = (module.exports = layered()); pause(2500).then(() => addOld(app));',
    'added routes or middleware after',
  ],
  ['make().listen(...at); make().listen(...at);', 'listens with 2 Express apps'],
  ['module.exports = ({ db }) => make();', 'failed when it was called with no arguments'],
  ['module.exports = make(); process.exit();', 'the app called process.exit()'],
  ['module.exports = new Promise(() => {});', 'a promise that never settles'],
  ['if (require("node:cluster").isPrimary) require("node:cluster").fork();', 'starts cluster workers'],
])('%s is an error', async (source, message) => {
  const result = await withApp(source).piko('compare', '--app', 'app.js');
  expect(result).toEqual({ status: 1, stdout: '', stderr: expect.stringContaining(message) });
});

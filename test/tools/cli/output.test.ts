import { project } from './project';

// pino writes to the descriptor, and its transports do so from a worker.
const app = `
  const { Worker } = require('node:worker_threads');
  const { Controller, Module, pikoRouter } = require('piko-express');
  require('node:fs').writeSync(1, 'from the process\\n');
  const worker = new Worker("require('node:fs').writeSync(1, 'from a worker\\\\n')", { eval: true, execArgv: [] });
  const logged = require('node:events').once(worker, 'exit');
  class DefaultController extends Controller { indexAction() { return { is: 'new' }; } }
  class SiteModule extends Module { controllerMap = { default: DefaultController }; bootstrap() { return logged; } }
  const routes = Object.fromEntries(Array.from({ length: 2000 }, (_, index) => ['/' + index, 'site']));
  exports.config = { modules: { site: SiteModule }, bootstrap: ['site'], routes };
  exports.app = require('express')().use(pikoRouter(exports.config)).get('/1', (req, res) => res.json({ is: 'old' }));`;

test.each([
  ['routes', 0, { length: 2000 }],
  ['routes --app app.js', 0, { length: 2001 }],
  ['compare --app app.js', 1, { same: false }],
])('piko %s --json prints only JSON, though the app logs to descriptor 1', async (command, status, shape) => {
  const { piko } = project({ 'app.js': app, 'piko.config.js': "module.exports = require('./app').config;" });
  const result = await piko(...command.split(' '), '--json');
  expect(result).toMatchObject({ status, stderr: 'from the process\nfrom a worker\n' });
  const printed = JSON.parse(result.stdout);
  expect({ length: printed.length, same: printed.same }).toEqual(shape);
});

test('a failure under --json is told once, on stderr', async () => {
  const result = await project({ 'piko.config.js': 'module.exports = { rotues: {} };' }).piko('routes', '--json');
  expect(result).toEqual({ status: 1, stdout: '', stderr: expect.stringMatching(/^piko: E_UNKNOWN_OPTION.*\n$/) });
});

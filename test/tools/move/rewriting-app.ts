// An app of many routes files, which is moved by the command and asked the same requests at each stage.
import { project } from '../cli/project';

// Each request is sent once for each side. `x-side: old` makes a moved route run its old handler.
const PROBE = `
  const { request } = require('node:http');
  const [entry, sides] = process.argv.slice(2);
  import(require('node:url').pathToFileURL(entry)).then((loaded) => {
    const server = (loaded.default.default ?? loaded.default).listen(0, '127.0.0.1', async () => {
      const get = (path, side) => new Promise((resolve) => {
        const options = { host: '127.0.0.1', port: server.address().port, path, headers: { 'x-side': side }, timeout: 10000 };
        const sent = request(options, async (res) => {
          const { date, ...headers } = res.headers;
          resolve({ status: res.statusCode, reason: res.statusMessage, headers, body: Buffer.concat(await res.toArray()).toString() });
        });
        sent.on('timeout', () => sent.destroy()).on('error', (error) => resolve({ failed: error.code })).end();
      });
      const answers = {};
      for (const side of sides.split(','))
        for (const path of require('./paths.json')) (answers[path] ??= []).push(await get(path, side));
      process.stdout.write(JSON.stringify(answers), () => process.exit());
    });
  });`;

const WHEN = `{ when: (req) => req.get('x-side') !== 'old', modules: {} }`;

/** `routes` has the text of each file in `routes/`, by name. A file's Router is mounted at its name. */
export function appWith(routes, paths, { files = {}, esm = false, extension = 'js' } = {}) {
  const names = Object.keys(routes);
  const load = (name, from) => (esm ? `import ${name} from '${from}';` : `const ${name} = require('${from}');`);
  const exporting = esm ? 'export default' : 'module.exports =';
  const entry = `app.${extension}`;
  const app = project({
    'package.json': JSON.stringify({ type: esm ? 'module' : 'commonjs' }),
    'node_modules/probe/index.js': PROBE,
    'node_modules/probe/paths.json': JSON.stringify(paths),
    [`piko.config.${extension}`]: `${exporting} ${WHEN};\n`,
    [entry]: [
      load('express', 'express'),
      ...names.map((name) => load(name, `./routes/${name}.js`)),
      'const app = express();',
      ...names.map((name) => `app.use('/${name}', ${name});`),
      `app.use((req, res) => res.status(404).send('host 404'));`,
      'app.use((error, req, res, next) => res.json({ hostError: error.message ?? error, statusSoFar: res.statusCode }));',
      `${exporting} app;\n`,
    ].join('\n'),
    ...Object.fromEntries(names.map((name) => [`routes/${name}.${extension}`, routes[name]])),
    ...files,
  });
  return {
    ...app,
    /** Runs `piko move`, and returns what it says of each route. */
    async move(...args) {
      const { status, stdout, stderr } = await app.piko('move', ...args, '--json');
      expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
      return JSON.parse(stdout).routes;
    },
    /** The answers by path, from a new process. */
    async answers(...sides) {
      const { status, stdout, stderr } = await app.node('node_modules/probe/index.js', entry, sides.join());
      if (status !== 0) throw new Error(stderr);
      return JSON.parse(stdout);
    },
  };
}

/** Moves every route and finishes the move. The sides alternate, so state that has been split shows. */
export async function moveThrough(app, ...flags) {
  const sides = ['new', 'old', 'old', 'new'];
  const before = await app.answers(...sides);
  const routes = await app.move('--all', ...flags);
  const moved = await app.answers(...sides);
  await app.move('--finish', '--all');
  return { routes, before, moved, finished: await app.answers(...sides) };
}

/** A routes file with this code between the Router and its export. */
export function routesFile(code, { esm = false, above = '' } = {}) {
  const [load, exporting] = esm
    ? [`import express from 'express';`, 'export default']
    : [`const express = require('express');`, 'module.exports ='];
  return `${load}\n${above}\nconst router = express.Router();\n${code}\n${exporting} router;\n`;
}

/** The text of the controller that has a route's action. */
export function controllerOf(app, { handler }, extension = 'js') {
  const [module, id] = handler.split('/');
  const name = id.replace(/(^|-)(.)/g, (_all, _dash, letter) => letter.toUpperCase());
  return app.read(`modules/${module}/controllers/${name}Controller.${extension}`);
}

/** A name of letters for the case at this index. */
export const caseName = (at) => `case${String.fromCharCode(97 + Math.floor(at / 26), 97 + (at % 26))}`;

import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { compiledLibrary } from '../support/compiled';
import { folderWith } from '../support/files';

// Compiled, so that the programs below can run with no TypeScript loader.
const library = join(compiledLibrary(), 'dist');

const PRELUDE = `
  const express = require(${JSON.stringify(require.resolve('express'))});
  const { pikoRouter } = require('./piko.cjs');`;
const HOST = `${PRELUDE}
  const server = express().use(pikoRouter()).listen(0, '127.0.0.1', async () => {
    console.log(await (await fetch('http://127.0.0.1:' + server.address().port)).text());
    server.closeAllConnections();
    server.close();
  });`;

function run(files, options = []) {
  const cwd = folderWith({
    'piko.cjs': `module.exports = require(${JSON.stringify(library)});`,
    'host.cjs': HOST,
    ...files,
  });
  return new Promise((resolve) =>
    execFile(process.execPath, [...options, 'host.cjs'], { cwd, timeout: 50_000 }, (error, stdout, stderr) =>
      resolve({ code: error ? error.code : 0, stdout: stdout.trim(), stderr, cwd }),
    ),
  );
}

const config = (word) =>
  `{ middleware: [{ process: () => new piko.PikoResponse('${word} ' + piko.Piko.getAlias('@app')) }] }`;
const commonJs = (word) => `const piko = require('./piko.cjs'); module.exports = ${config(word)};`;
const esm = (word) => `import piko from './piko.cjs'; export default ${config(word)};`;
const TSX = ['--require', require.resolve('tsx/cjs')];
const both = {
  'piko.config.ts': `import * as piko from './piko.cjs'; export default ${config('ts')} as object;`,
  'piko.config.js': commonJs('js'),
};

test.each([
  ['piko.config.js', { 'piko.config.js': commonJs('js') }, [], 'js'],
  ['piko.config.cjs', { 'piko.config.cjs': commonJs('cjs') }, [], 'cjs'],
  ['piko.config.mjs', { 'piko.config.mjs': `await null; ${esm('mjs')}` }, [], 'mjs'],
  ['piko.config.js of an ESM package', { 'piko.config.js': esm('js'), 'package.json': '{"type":"module"}' }, [], 'js'],
  ['piko.config.ts under a TypeScript loader', both, TSX, 'ts'],
  ['piko.config.js beside piko.config.ts with no loader', both, [], 'js'],
])('a bare pikoRouter() loads %s, with its folder as @app', async (_name, files, options, word) => {
  const { code, stdout, stderr, cwd } = await run(files, options);
  expect({ code, stdout, stderr }).toEqual({ code: 0, stdout: `${word} ${cwd}`, stderr: '' });
});

test.each(
  [
    ['there is no configuration', {}, /E_NO_CONFIG.*Create one/],
    ['piko.config.ts has no loader', { 'piko.config.ts': esm('ts') }, /E_NO_CONFIG.*TypeScript loader/],
    ['it exports something else', { 'piko.config.js': 'module.exports = 7;' }, /piko\.config\.js must be a config/],
    ['an option is misspelt', { 'piko.config.js': 'exports.modulse = {};' }, /E_UNKNOWN_OPTION.*"modules"/],
    ['an ESM file has no default export', { 'piko.config.mjs': 'export {};' }, /default export of .*piko\.config\.mjs/],
    ['a TypeScript file has no default export', { 'piko.config.ts': 'export const a = 1;' }, /default export of/, TSX],
  ].map(([name, files, message, options = []]) => [name, files, message, options]),
)('the process ends with the cause when %s', async (_name, files, message, options) => {
  const { code, stderr } = await run(files, options);
  expect(stderr).toMatch(message);
  expect(code).toBe(1);
});

test('the process lives on when the failed boot is caught', async () => {
  const result = await run({ 'host.cjs': `${PRELUDE} pikoRouter().ready.catch((error) => console.log(error.code));` });
  expect(result).toMatchObject({ code: 0, stdout: 'E_NO_CONFIG' });
});

import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compiledLibrary } from '../../support/compiled';
import { folderWith } from '../../support/files';

const dist = join(compiledLibrary(), 'dist');
const tsx = pathToFileURL(join(__dirname, '../../../node_modules/tsx/dist/loader.mjs')).href;
const names = ['Controller', 'ExpressController', 'Module', 'defineConfig', 'pikoRouter'];
const hasTypeScript = (files) => Object.keys(files).some((name) => /^tsconfig\.json$|\.[cm]?ts$/.test(name));
const forward = (path) => `module.exports = require(${JSON.stringify(path)});`;

/** A project that has the compiled library and the test's Express installed. test/package tries the packed one. */
export function project(files = {}, { withTsx = hasTypeScript(files) } = {}) {
  const folder = folderWith({
    // Node finds the names that an ES module may import by reading the file.
    'node_modules/piko-express/index.js': `${forward(join(dist, 'index.js'))} 0 && (module.exports = { ${names} });`,
    'node_modules/piko-express/package.json': JSON.stringify({ exports: { '.': './index.js', './*': './*.js' } }),
    'node_modules/piko-express/testing.js': `${forward(join(dist, 'tools/testing/index.js'))} 0 && (module.exports = { createTestApp });`,
    'node_modules/piko-express/rest.js': forward(join(dist, 'rest/index.js')),
    'node_modules/piko-express/user.js': forward(join(dist, 'user/index.js')),
    'node_modules/express/index.js': forward(require.resolve('express')),
    ...files,
  });
  const loader = withTsx ? ['--import', tsx] : [];
  const node = (...args) =>
    new Promise((resolve) =>
      execFile(process.execPath, [...loader, ...args], { cwd: folder }, (error, stdout, stderr) =>
        resolve({ status: error?.code ?? 0, stdout, stderr }),
      ),
    );
  return {
    folder,
    node,
    read: (file, encoding = 'utf8') => readFileSync(join(folder, file), encoding),
    piko: (...args) => node(join(dist, 'tools/cli/bin.js'), ...args),
    /** The statuses and bodies of these paths, from an app with a bare `pikoRouter()`. */
    async get(...paths) {
      const script = `
        const server = require('express')().use(require('piko-express').pikoRouter()).listen(0, '127.0.0.1', async () => {
          const get = (path) => fetch('http://127.0.0.1:' + server.address().port + path);
          const answers = await Promise.all(${JSON.stringify(paths)}.map(get));
          console.log(JSON.stringify(await Promise.all(answers.map(async (each) => [each.status, await each.text()]))));
          process.exit();
        });`;
      const { stdout, stderr } = await node('-e', script);
      expect(stderr).toBe('');
      return JSON.parse(stdout);
    },
  };
}

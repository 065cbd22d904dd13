import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { buildLibrary } from '../support/compiled';
import { folderWith } from '../support/files';

const ROOT = join(__dirname, '../..');
const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/**
 * A `node_modules` with the test's version of Express and with today's source compiled as `piko-express`, so that the
 * guide's app runs under plain Node. Every other package is found one folder up.
 */
export function installPackages() {
  const outer = folderWith();
  const packages = join(outer, 'app/node_modules');
  const library = join(packages, manifest.name);
  mkdirSync(library, { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(outer, 'node_modules'), 'junction');
  symlinkSync(dirname(require.resolve('express')), join(packages, 'express'), 'junction');
  buildLibrary(library);
  return packages;
}

/** Writes the app's files to a folder of their own. `piko(args)` runs the command there, and `start()` the app. */
export function projectWith(files, packages) {
  const server = readFileSync(join(__dirname, 'server.js'));
  const outer = folderWith(
    Object.fromEntries(Object.entries({ ...files, 'server.js': server }).map(([name, code]) => [`app/${name}`, code])),
  );
  const cwd = join(outer, 'app');
  symlinkSync(join(ROOT, 'node_modules'), join(outer, 'node_modules'), 'junction');
  symlinkSync(packages, join(cwd, 'node_modules'), 'junction');
  const options = { cwd, env: { DATABASE_URL: 'sqlite:recipes.sqlite', SESSION_SECRET: 'a test secret' } };
  const bin = join(packages, manifest.name, manifest.bin.piko);
  const node = async (args) => (await promisify(execFile)(process.execPath, args, options)).stdout;
  return {
    node,
    piko: (args) => node([bin, ...args]),
    start: () => start(options),
  };
}

async function start(options) {
  const child = fork('server.js', { ...options, execArgv: [], stdio: ['ignore', 'ignore', 'pipe', 'ipc'] });
  let errors = '';
  child.stderr.setEncoding('utf8').on('data', (text) => (errors += text));
  const closed = once(child, 'close');
  const reply = async () => {
    const [message] = await Promise.race([once(child, 'message'), closed.then(() => [])]);
    if (!message) throw new Error(`The app has ended:\n${errors}`);
    return message;
  };
  const { port, express } = await reply();
  return {
    url: `http://127.0.0.1:${port}`,
    express,
    errors: () => errors,
    /** Puts the first rows back and sets ROLLOUT. Sessions stay. */
    async reset(rollout) {
      child.send({ rollout });
      await reply();
    },
    async stop() {
      child.kill();
      await closed;
    },
  };
}

import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { applyBlock, readPage, readSections } from '../migration/guide';
import { places } from '../package/support/places';
import { ROOT, run, start } from '../package/support/shell';

/** The page's table "In JavaScript", and nothing more. */
export const inJavaScript = (markdown) =>
  markdown
    .replaceAll(/\.ts\b/g, '.js')
    .replaceAll('npx tsx', 'node')
    .replaceAll(/import (.+) from ('.+');/g, 'const $1 = require($2);')
    .replaceAll('export default', 'module.exports =')
    .replaceAll('import.meta.dirname', '__dirname')
    .replaceAll(': unknown', '')
    .replaceAll("'vitest'", "'node:test'");

/** Where the commands that are run differ from the page's. */
const adapt = (command) =>
  command
    .replace(/path\/to\/\S+/, places().tarball)
    // It takes minutes to compile, so the checkout's is found one folder up.
    .replace(/ sqlite3$/, '')
    // Later versions need more than the oldest Node that the library supports.
    .replace(' vitest ', ' vitest@3.2.4 vite@6.3.5 ');

const NPM = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_yes: 'true' };

/** Somebody who has the packed library, an empty folder and the tutorial. */
export class Reader {
  /** The folder's files, by name. */
  files = new Proxy(
    {},
    {
      get: (_files, name) => readFileSync(join(this.folder, name), 'utf8'),
      set: (_files, name, code) => {
        mkdirSync(dirname(join(this.folder, name)), { recursive: true });
        writeFileSync(join(this.folder, name), code);
        return true;
      },
    },
  );

  constructor(translate = (markdown) => markdown) {
    this.sections = readSections(translate(readPage('docs/tutorial.md')));
    const outer = mkdtempSync(join(places().work, 'tutorial-'));
    this.folder = join(outer, 'app');
    mkdirSync(this.folder);
    mkdirSync(join(outer, 'node_modules'));
    symlinkSync(join(ROOT, 'node_modules/sqlite3'), join(outer, 'node_modules/sqlite3'));
  }

  /** Performs a section, and gives what its commands have printed. */
  async follow(title) {
    let printed = '';
    for (const block of this.sections.find((section) => section.title === title).blocks) {
      if (block.language === 'sh') printed += await this.shell(block.code.split('\n').map(adapt).join('\n'));
      else applyBlock(this.files, block);
    }
    return printed;
  }

  shell(script) {
    return run(this.folder, ['sh', '-ec', script], NPM);
  }

  /** Runs the app for as long as `visit(url)` takes. */
  async serving(visit, command = this.#startScript()) {
    const port = await freePort();
    const url = `http://127.0.0.1:${port}`;
    const { child, printed, ended } = start(this.folder, ['sh', '-c', `PATH=node_modules/.bin:$PATH exec ${command}`], {
      PORT: String(port),
    });
    try {
      for (let tries = 600; !(await fetch(`${url}/login`).catch(() => false)); tries--) {
        if (child.exitCode !== null || tries === 0) throw new Error(`The app has not started:\n${printed.output}`);
        await sleep(100);
      }
      await visit(url);
    } finally {
      child.kill();
      await ended;
    }
  }

  // `npm start` itself would leave the server behind when it is stopped.
  #startScript() {
    return JSON.parse(this.files['package.json']).scripts.start;
  }
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

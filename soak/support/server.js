const { fork } = require('node:child_process');
const { once } = require('node:events');
const { mkdirSync, mkdtempSync, readdirSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { Client } = require('./client');

const HEAP_LIMIT_MB = 256;
const started = [];

/** Starts a file of servers/ in a production process with a small heap and a temporary folder of its own. */
async function startServer(name, options = {}, nodeFlags = []) {
  const folder = mkdtempSync(join(tmpdir(), 'piko-soak-'));
  const uploads = join(folder, 'tmp');
  mkdirSync(uploads);
  const child = fork(join(__dirname, '../servers', name), [JSON.stringify({ ...options, folder })], {
    env: { ...process.env, NODE_ENV: 'production', TMPDIR: uploads },
    execArgv: ['--expose-gc', `--max-old-space-size=${HEAP_LIMIT_MB}`, ...nodeFlags],
  });
  started.push({ child, folder });
  const exited = once(child, 'exit').then(([code, signal]) => code ?? signal);
  const reply = () =>
    Promise.race([
      once(child, 'message').then(([message]) => message),
      exited.then((how) => Promise.reject(new Error(`The server "${name}" has ended with ${how}.`))),
    ]);
  const client = new Client((await reply()).port);
  return {
    client,
    /** Calls a function of probe.js in the server. */
    ask(question) {
      child.send(question, () => undefined);
      return reply();
    },
    /** The server's CPU time for one request, which other work on the machine alters far less than the time it takes. */
    async cpuPerRequest(path, request, repeats) {
      const before = await this.ask('cpuMs');
      for (let sent = 0; sent < repeats; sent++) {
        const { status, text } = await client.send(path, request);
        if (status !== 200) throw new Error(`A request inside the limits got ${status} ${text}`);
      }
      return ((await this.ask('cpuMs')) - before) / repeats;
    },
    /** Resolves to the exit code, or the signal that has ended it. */
    signal(signal) {
      child.kill(signal);
      return exited;
    },
    /** What is still in the temporary folder once the server has had a moment to clear it. */
    async leftoverFiles() {
      for (let tries = 0; tries < 20 && readdirSync(uploads).length > 0; tries++) await sleep(100);
      return readdirSync(uploads);
    },
  };
}

function killServers() {
  for (const { child, folder } of started.splice(0)) {
    child.kill('SIGKILL');
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

module.exports = { HEAP_LIMIT_MB, killServers, startServer };

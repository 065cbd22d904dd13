import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { delimiter, join } from 'node:path';

export const ROOT = join(__dirname, '../../..');

/** A user's shell has nothing of the checkout, of its Git repository or of this run of Jest in it. */
function userEnvironment() {
  const ours =
    /^(JEST_|TS_JEST|GIT_|NODE_(ENV|PATH|OPTIONS)$|FORCE_COLOR$|npm_(package|lifecycle|config_local_prefix))/;
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !ours.test(name))),
    PATH: process.env.PATH.split(delimiter)
      .filter((folder) => !folder.endsWith(join('node_modules', '.bin')))
      .join(delimiter),
    NO_COLOR: '1',
  };
}

/** Starts a command. `ended` resolves to `{ status, stdout, output }`, where `output` has both streams. */
export function start(cwd, [command, ...args], env = {}) {
  const child = spawn(command, args, { cwd, env: { ...userEnvironment(), ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  const printed = { stdout: '', output: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (printed.stdout += text));
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => (printed.output += text));
  }
  return { child, printed, ended: once(child, 'close').then(([status]) => ({ status, ...printed })) };
}

/** Runs a command that must succeed, and gives its standard output. */
export async function run(cwd, command, env = {}) {
  const { status, stdout, output } = await start(cwd, command, env).ended;
  if (status !== 0) throw new Error(`${command.join(' ')} ended with ${status} in ${cwd}:\n${output}`);
  return stdout;
}

/** Runs a server, which prints `port <number>`, for as long as `visit(url)` takes. */
export async function whileServing(cwd, command, visit, env = {}) {
  const { child, printed, ended } = start(cwd, command, env);
  // Shorter than Jest's timeout, so that a server that hangs leaves no process behind.
  const deadline = setTimeout(() => child.kill('SIGKILL'), 120_000);
  try {
    const port = await new Promise((resolve, reject) => {
      child.stdout.on('data', () => {
        const found = /^port (\d+)\n/m.exec(printed.stdout);
        if (found) resolve(found[1]);
      });
      ended.then(({ output }) => reject(new Error(`The server ended before it listened:\n${output}`)), reject);
    });
    await visit(`http://127.0.0.1:${port}`);
  } finally {
    child.kill();
    await ended.finally(() => clearTimeout(deadline));
  }
}

/** With `--no`, a command that is not installed is an error instead of a download. */
export const npx = (...command) => ['npx', '--no', '--', ...command];

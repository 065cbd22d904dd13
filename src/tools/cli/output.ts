// Keeps what a loaded application logs out of the command's own output.
import { spawn, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';

const RESULT_FD = 3;
const HAS_RESULT_FD = 'PIKO_HAS_RESULT_FD';

const hasResultFd = HAS_RESULT_FD in process.env;
// The variable is removed, because a process that the application starts does not have the result descriptor.
delete process.env[HAS_RESULT_FD];

const writeOut = process.stdout.write.bind(process.stdout);

let hasEnded = false;

export function divertLogs(): void {
  process.stdout.write = process.stderr.write.bind(process.stderr);
}

/** Prints and exits, since the application may have opened sockets that would keep the process alive. */
export function end(output: string, code: number): void {
  hasEnded = true;
  if (hasResultFd) writeFileSync(RESULT_FD, output);
  writeOut(hasResultFd ? '' : output, () => process.exit(code));
}

/** Makes it a failure when the application ends the process with 0, which would look like the command's success. */
export function refuseEarlyExit(): void {
  process.on('exit', (code) => {
    if (hasEnded || code !== 0) return;
    writeFileSync(2, 'piko: the app called process.exit(), or waits for a promise that never settles.\n');
    process.exitCode = 1;
  });
}

/**
 * Whether the command must run again in a child process. A logger such as pino writes to descriptor 1 directly, which
 * can be redirected only for a new process.
 */
export function needsOwnStdout(): boolean {
  return process.argv.includes('--json') && !hasResultFd;
}

/** Runs the whole command again with these Node options, and exits as that process does. */
export async function runAgain(nodeOptions: string[]): Promise<never> {
  const apart = needsOwnStdout();
  const stdio: StdioOptions = apart ? [0, 2, 2, 'pipe'] : 'inherit';
  const env = apart ? { ...process.env, [HAS_RESULT_FD]: '1' } : process.env;
  const child = spawn(process.execPath, [...process.execArgv, ...nodeOptions, ...process.argv.slice(1)], {
    stdio,
    env,
  });
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => child.kill(signal));
  const [output] = await Promise.all([apart ? text(child.stdio[RESULT_FD] as Readable) : '', once(child, 'exit')]);
  return new Promise(() => end(output, child.exitCode ?? 1));
}

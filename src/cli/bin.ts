#!/usr/bin/env node
import { toError } from '../core/errors';
import { run, type Outcome } from './run';
import { UsageError } from './usage-error';

const write = process.stdout.write.bind(process.stdout);
// What a loaded application logs must not get into the output of --json.
process.stdout.write = process.stderr.write.bind(process.stderr);

// That application may also have opened sockets, which would keep the process alive.
function end(output: string, code: number, print = write): void {
  print(output && `${output}\n`, () => process.exit(code));
}

function finish(outcome: Outcome): void {
  if (typeof outcome === 'string') end(outcome, 0);
  else end(outcome.output, outcome.code);
}

function fail(thrown: unknown): void {
  const error = toError(thrown);
  const isExplained = error instanceof UsageError || error.name === 'PikoError';
  end(`piko: ${isExplained ? error.message : error.stack}`, 1, process.stderr.write.bind(process.stderr));
}

process.on('unhandledRejection', fail);
run(process.argv.slice(2), process.cwd()).then(finish, fail);

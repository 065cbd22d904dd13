#!/usr/bin/env node
import { toError } from '../../core/errors';
import { divertLogs, end } from './output';
import { run, type Outcome } from './run';
import { UsageError } from './usage-error';

function finish(outcome: Outcome): void {
  const { output, code } = typeof outcome === 'string' ? { output: outcome, code: 0 } : outcome;
  end(output && `${output}\n`, code);
}

function fail(thrown: unknown): void {
  const error = toError(thrown);
  const isExplained = error instanceof UsageError || error.name === 'PikoError';
  process.stderr.write(`piko: ${isExplained ? error.message : error.stack}\n`, () => process.exit(1));
}

divertLogs();
process.on('unhandledRejection', fail);
run(process.argv.slice(2), process.cwd()).then(finish, fail);

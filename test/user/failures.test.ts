import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

// Jest hides an unhandled rejection, so the server has a process of its own, which must live to print this.
let outcomes;
beforeAll(async () => {
  const args = ['--import', 'tsx', join(__dirname, 'failing-sessions.ts'), require.resolve('express')];
  outcomes = JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
});

const BOTH = [
  ['set throws', 500, []],
  ['set rejects', 500, []],
  ['set rejects with no reason', 500, []],
  ['set answers twice', 200, []],
  ['destroy throws', 500, []],
  ['destroy rejects', 500, []],
  ['the check before a write rejects', 500, []],
  ['the check before a write finds no file', 200, []],
  ['a save with no callback rejects', 200, ['failed']],
  ['a reload rejects', 500, []],
  ["a save's callback throws", 'cut off', ['failed']],
  ["a reload's callback throws", 'cut off', ['failed']],
  ['an action stores a BigInt', 500, []],
  ['an action stores a cycle, and throws', 500, ['E_SESSION_DATA']],
  ['an old route stores a BigInt, and answers from a timer', 200, ['E_SESSION_DATA']],
  ['an old route stores a BigInt, and pipes a stream', 200, ['E_SESSION_DATA']],
];

test.each([
  ...BOTH.flatMap((row) => [
    ['host', ...row],
    ['own', ...row],
  ]),
  ['host', 'touch throws', 'cut off', ['failed']],
  ['own', 'an old route ends with a number, from a timer', 'cut off', expect.arrayContaining(['ERR_INVALID_ARG_TYPE'])],
  ['own', 'touch throws', 200, ['failed']],
  ['own', 'touch rejects', 200, ['failed']],
  ['own', 'get throws', 500, []],
  ['own', 'get rejects', 500, []],
  ['own', 'get answers twice', 200, []],
  ['own', 'a destroy with no callback rejects', 200, ['failed']],
  ['own', 'a regenerate rejects', 500, []],
])('with the %s session, when %s, that request alone fails: %s', (whose, name, status, reported) => {
  expect(outcomes[`${whose}: ${name}`]).toEqual({ status, reported, next: { id: 1 } });
});

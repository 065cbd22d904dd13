/** @jest-config-loader-options {"transpileOnly": true} */
// Node 24 runs this file itself, as CommonJS, and warns if it has an `export` or imports more than a type.
import type { Config } from 'jest';

const { availableParallelism } = require('node:os');

function project(displayName: string, express: string, testPathIgnorePatterns: string[] = []): Config {
  return {
    displayName,
    testPathIgnorePatterns,
    testEnvironment: '<rootDir>/test/support/environment.ts',
    roots: ['<rootDir>/test', '<rootDir>/src'],
    testMatch: ['<rootDir>/test/**/*.test.ts'],
    transform: { '\\.ts$': ['ts-jest', { diagnostics: false }] },
    moduleNameMapper: {
      '^express$': `<rootDir>/node_modules/${express}`,
      '^piko-express$': '<rootDir>/src/index.ts',
      '^piko-express/testing$': '<rootDir>/src/tools/testing/index.ts',
      '^piko-express/(\\w+)$': '<rootDir>/src/$1/index.ts',
    },
  };
}

// `express` is version 5 in one project and version 4 in the other. Tests that it has no bearing on run once.
module.exports = {
  projects: [
    project('express 5', 'express'),
    project('express 4', 'express4', [
      '/test/db/',
      '/test/docs.test.ts',
      '/test/tools/cli/(make|types)',
      '/test/tools/move/(command|finish|forms|sharing|typescript)',
      '/test/tools/testing/(noise|rows)',
      '/test/core/events',
      '/test/user/passwords',
      '/test/properties/(bind|catalogues|columns|comparison|records|transactions|urls)',
    ]),
  ],
  testTimeout: 60_000,
  // On a busy machine, a worker with nothing left open can need more than Jest's 500 ms to free its memory.
  workerGracefulExitTimeout: 2000,
  // Jest leaves one core free, which on two cores doubles the time.
  maxWorkers: Math.max(2, availableParallelism() - 1),
} satisfies Config;

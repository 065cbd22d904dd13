/** @jest-config-loader-options {"transpileOnly": true} */
import type { Config } from 'jest';

// These tests install from the registry, so they are named *.package.ts, which `npm test` leaves out.
module.exports = {
  rootDir: '../..',
  roots: ['<rootDir>/test/package'],
  testMatch: ['**/*.package.ts'],
  transform: { '\\.ts$': ['ts-jest', { diagnostics: false }] },
  globalSetup: '<rootDir>/test/package/support/pack.ts',
  globalTeardown: '<rootDir>/test/package/support/clean-up.ts',
  // The two installs run side by side, on two cores too.
  maxWorkers: 2,
  testTimeout: 180_000,
} satisfies Config;

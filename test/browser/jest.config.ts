/** @jest-config-loader-options {"transpileOnly": true} */
import type { Config } from 'jest';

// These tests need Chromium, so they are named *.browser.ts, which `npm test` leaves out.
module.exports = {
  rootDir: '../..',
  roots: ['<rootDir>/test/browser'],
  testMatch: ['**/*.browser.ts'],
  transform: { '\\.ts$': ['ts-jest', { diagnostics: false }] },
  testTimeout: 120_000,
} satisfies Config;

import assert from 'node:assert/strict';
import { it } from 'node:test';
import { compareRoutes } from 'piko-express/testing';
import { app, expected } from './host.cjs';

it('finds the difference', async () => {
  assert.deepEqual(await compareRoutes(app), expected);
});

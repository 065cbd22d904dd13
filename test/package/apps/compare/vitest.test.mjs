import { compareRoutes } from 'piko-express/testing';
import { expect, it } from 'vitest';
import { app, expected } from './host.cjs';

it('finds the difference', async () => {
  expect(await compareRoutes(app)).toEqual(expected);
});

const { compareRoutes } = require('piko-express/testing');
const { app, expected } = require('./host.cjs');

it('finds the difference', async () => {
  expect(await compareRoutes(app)).toEqual(expected);
});

// Runs the README's first screen from its own code blocks.
import { readPage, readSteps } from './guide';
import { installPackages, projectWith } from './project';

const SHOP = `
  const { DataTypes, Sequelize } = require('sequelize');
  const Order = new Sequelize({ dialect: 'sqlite', logging: false }).define('Order', { userId: DataTypes.INTEGER });
  const seeded = Order.sync().then(() => Order.bulkCreate([{ userId: 1 }, { userId: 2 }]));
  const requireLogin = async (req, res, next) => {
    await seeded;
    if (req.get('Authorization') !== 'Bearer ada') return res.sendStatus(401);
    req.user = { id: 1 };
    next();
  };
  module.exports = { Order, requireLogin, limiter: require('express-rate-limit').rateLimit({ limit: 100 }) };`;

const [{ files, commands }] = readSteps(readPage('README.md').split(/^## /m)[0]);
const [{ args, output }] = commands;
let packages;

beforeAll(() => {
  packages = installPackages();
});

const compare = (app) =>
  projectWith({ 'app.js': app, 'shop.js': SHOP }, packages).piko(args.map((arg) => arg.replace('$TOKEN', 'ada')));

test('the move answers the same, as the README shows', async () => {
  expect(await compare(files['app.js'])).toBe(output);
});

test.each([
  ['limiter', '[requireLogin, ', /header x-ratelimit-limit/],
  ['requireLogin', '[limiter, ', /status of \/orders/],
])('the comparison fails without %s', async (_name, list, difference) => {
  const compared = compare(files['app.js'].replace('[limiter, requireLogin, ', list));
  await expect(compared).rejects.toMatchObject({ code: 1, stdout: expect.stringMatching(difference) });
});

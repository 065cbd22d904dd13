import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { dependencies } from '../../package.json';
import { folderWith } from '../support/files';

const root = join(__dirname, '../..');

const SCRIPT = `
const { Module, pikoRouter } = require('./src');
const { HttpBearerAuth, RateLimiter, RestController, restRoutes } = require('./src/rest');
const { User } = require('./src/user');

class NoteController extends RestController {
  static filters = { auth: new HttpBearerAuth(), limit: new RateLimiter({ limit: 1, window: 60 }) };
  indexAction() { return []; }
}
const identityClass = { findIdentity: () => null, findIdentityByAccessToken: () => ({ getId: () => 1 }) };
const router = pikoRouter({
  modules: { v1: { class: Module, controllerMap: { note: NoteController } } },
  routes: restRoutes('v1/note', { only: ['index'] }),
  components: { user: { class: User, identityClass, enableSession: false } },
});
const server = require('express')().use(router).listen(0, '127.0.0.1', async () => {
  const url = 'http://127.0.0.1:' + server.address().port + '/v1/notes';
  const seen = [];
  for (const Authorization of ['', 'Bearer a', 'Bearer a']) seen.push((await fetch(url, { headers: { Authorization } })).status);
  try { require.resolve('sequelize'); } catch (error) { seen.push(error.code); }
  process.stdout.write(JSON.stringify(seen), () => process.exit());
});
`;

test('the entry loads and serves where Sequelize is not installed', () => {
  const folder = folderWith({ 'main.js': SCRIPT });
  cpSync(join(root, 'src'), join(folder, 'src'), { recursive: true });
  for (const name of [...Object.keys(dependencies), 'express']) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(root, 'node_modules', name), link, 'junction');
  }
  const tsx = pathToFileURL(join(root, 'node_modules/tsx/dist/loader.mjs')).href;
  const options = { cwd: folder, env: { ...process.env, NODE_PATH: '' }, encoding: 'utf8', timeout: 50_000 };
  const output = execFileSync(process.execPath, ['--import', tsx, 'main.js'], options);
  expect(JSON.parse(output)).toEqual([401, 200, 429, 'MODULE_NOT_FOUND']);
});

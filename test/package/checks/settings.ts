import { cpSync, mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import supertest from 'supertest';
import { places } from '../support/places';
import { tsconfig } from '../support/project';
import { npx, ROOT, run, whileServing } from '../support/shell';

const RESOURCES = join(__dirname, '../apps/resources');
// The checkout's driver, since installing one may mean compiling it.
const DRIVER = { SQLITE3_PATH: join(ROOT, 'node_modules/sqlite3') };

/** The main job: moved routes with a view, a guard and a model, beside an old route that is left alone. */
async function expectMainJob(url) {
  const site = supertest(url);
  const { text } = await site.get('/fr/posts/7').expect(200).expect('Content-Type', /html/);
  expect(text).toContain('<title>Article 7</title>');
  expect(text).toContain('href="/fr/posts/8"');
  await site.get('/posts/seven').expect(400);

  await site.post('/posts').expect(401);
  const create = () => site.post('/posts').auth('secret', { type: 'bearer' });
  const created = { title: 'Hello', stars: 4, author: 'ada' };
  await create().send({ title: 'Hello', stars: '4', unknown: 1 }).expect(200, created);
  await create().type('form').send('title=Hello&stars=4').expect(200, created);
  await create().field({ title: 'Hello', stars: '4' }).expect(200, created);

  await site.post('/legacy/echo').type('json').send('{ raw').expect(200, '{ raw');
  await site.get('/nowhere').expect(404, /Cannot GET \/nowhere/);
}

const withDecorators = (kind) => async (url) => {
  await expectMainJob(url);
  await supertest(url).get('/legacy/decorators').expect(200, kind);
};

function versionIn(project, name) {
  return JSON.parse(readFileSync(join(project.folder, 'node_modules', name, 'package.json'), 'utf8')).version;
}

export function commonJsSetting(project) {
  it('runs in plain CommonJS on Express 4 with no Sequelize', async () => {
    expect(versionIn(project, 'express')).toMatch(/^4\./);
    expect(() => versionIn(project, 'sequelize')).toThrow('ENOENT');
    await whileServing(project.app(['apps/resources', 'apps/commonjs']), ['node', 'server.js'], expectMainJob);
  });
}

export function esmSetting(project) {
  it('runs in plain ESM on Express 5', async () => {
    expect(versionIn(project, 'express')).toMatch(/^5\./);
    const app = project.app(['apps/resources', 'apps/esm'], { 'package.json': { type: 'module' } });
    await whileServing(app, ['node', 'server.js'], expectMainJob);
  });
}

export function toolSettings(project) {
  const typeScriptApp = (options) =>
    project.app(['apps/resources', 'apps/typescript'], { 'package.json': {}, 'tsconfig.json': tsconfig(options) });

  it('runs through tsc with standard decorators', async () => {
    const app = typeScriptApp({ outDir: 'dist', declaration: true });
    await run(app, npx('tsc'));
    cpSync(RESOURCES, join(app, 'dist'), { recursive: true });
    await whileServing(app, ['node', 'dist/server.js'], withDecorators('standard'), DRIVER);
  });

  it('runs through tsx with experimentalDecorators', async () => {
    const app = typeScriptApp({ experimentalDecorators: true });
    await whileServing(app, ['node', '--import', 'tsx', 'server.ts'], withDecorators('experimental'), DRIVER);
  });

  it('runs as a minified esbuild bundle, away from any node_modules', async () => {
    const deployed = mkdtempSync(join(places().work, 'deployed-'));
    const bundle = join(deployed, 'server.js');
    // Sequelize names pg-hstore, which only its PostgreSQL users install.
    const options = ['--bundle', '--minify', '--platform=node', '--target=node20', '--external:pg-hstore'];
    await run(typeScriptApp(), npx('esbuild', 'bundled.ts', ...options, `--outfile=${bundle}`));
    expect(readFileSync(bundle, 'utf8').includes('class PostController')).toBe(false);
    cpSync(RESOURCES, deployed, { recursive: true });
    await whileServing(deployed, ['node', bundle], withDecorators('standard'), DRIVER);
  });

  it("runs in a user's Jest and supertest test with no flags", async () => {
    const app = project.app(['apps/resources', 'apps/commonjs', 'apps/jest'], { 'package.json': {} });
    await run(app, npx('jest', '--json', '--outputFile=results.json'));
    const results = JSON.parse(readFileSync(join(app, 'results.json'), 'utf8'));
    expect(results).toMatchObject({ numPassedTests: 3, numTotalTests: 3 });
  });
}

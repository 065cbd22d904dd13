import { existsSync } from 'node:fs';
import { join } from 'node:path';
import supertest from 'supertest';
import { tsconfig } from '../support/project';
import { npx, run, start, whileServing } from '../support/shell';

const IMPORTS = `import express from 'express';\nimport { pikoRouter } from 'piko-express';`;
const REQUIRES = `const express = require('express');\nconst { pikoRouter } = require('piko-express');`;
const MOUNT = `
const app = express();
app.use(pikoRouter());
app.get('/old', (_req, res) => res.send('old'));
if (process.env.LISTEN) {
  const server = app.listen(0, '127.0.0.1', () => console.log('port ' + Object(server.address()).port));
}`;

/** A project that has only an Express app, after `piko make:module blog`. */
async function scaffolded(project, type, extension) {
  const isTypeScript = extension === 'ts';
  const usesImport = isTypeScript || type === 'module';
  const app = project.app([], {
    'package.json': { type },
    [`app.${extension}`]: usesImport
      ? `${IMPORTS}${MOUNT}export default app;`
      : `${REQUIRES}${MOUNT}exports.app = app;`,
    ...(isTypeScript && { 'tsconfig.json': tsconfig({ noEmit: true, noImplicitOverride: true }) }),
  });
  await run(app, npx('piko', 'make:module', 'blog'));
  expect(existsSync(join(app, `piko.config.${extension}`))).toBe(true);
  return app;
}

async function expectBlog(app, command) {
  const visit = (url) =>
    supertest(url)
      .get('/blog')
      .expect(200, /<h1>Blog<\/h1>/);
  await whileServing(app, command, visit, { LISTEN: '1' });
}

async function expectRoutes(app, file) {
  const routes = async (...args) => JSON.parse(await run(app, npx('piko', 'routes', '--json', ...args)));
  expect(await routes()).toContainEqual(expect.objectContaining({ path: '/blog', handler: 'blog/default/index' }));
  const report = await routes('--app', file);
  expect(report).toContainEqual(expect.objectContaining({ path: '/blog', owner: 'piko' }));
  expect(report).toContainEqual(expect.objectContaining({ path: '/old', owner: 'express' }));
}

export function commandWithoutTsx(project) {
  it.each(['commonjs', 'module'])('piko makes and lists a module in JavaScript of type %s', async (type) => {
    const app = await scaffolded(project, type, 'js');
    await expectBlog(app, ['node', 'app.js']);
    await expectRoutes(app, 'app.js');
  });

  it('piko routes says to install tsx for TypeScript', async () => {
    const app = await scaffolded(project, 'commonjs', 'ts');
    for (const args of [[], ['--app', 'app.ts']]) {
      const result = await start(app, npx('piko', 'routes', ...args)).ended;
      expect(result).toMatchObject({ status: 1, output: expect.stringContaining('npm install --save-dev tsx') });
    }
  });
}

export function commandWithTsx(project) {
  it.each(['commonjs', 'module'])('piko makes and lists a module in strict TypeScript of type %s', async (type) => {
    const app = await scaffolded(project, type, 'ts');
    await run(app, npx('tsc'));
    await expectBlog(app, ['node', '--import', 'tsx', 'app.ts']);
    await expectRoutes(app, 'app.ts');
  });
}

import { join } from 'node:path';
import { tsconfig } from '../support/project';
import { ROOT, run, start } from '../support/shell';

const node = (source) => ['node', '--input-type=module', '--eval', source];

export function entriesWithoutSequelize(project) {
  it.each(['user', 'i18n', 'rest', 'testing'])('piko-express/%s loads with no Sequelize', async (entry) => {
    const names = await run(project.folder, [
      'node',
      '--print',
      `Object.keys(require('piko-express/${entry}')).length`,
    ]);
    expect(Number(names)).toBeGreaterThan(0);
  });

  it('piko-express/db says to install Sequelize', async () => {
    const { status, output } = await start(project.folder, node(`import 'piko-express/db';`)).ended;
    expect(status).toBe(1);
    expect(output).toMatch(/E_MISSING_PEER: .*npm install sequelize@6 sqlite3/);
  });
}

export function typesWithOnlyExpress(project) {
  it.each([
    ['commonjs', 'standard', { module: 'node16' }],
    ['module', 'experimental', { experimentalDecorators: true }],
  ])('the type tests pass with skipLibCheck off, in type %s with %s decorators', async (type, _kind, options) => {
    const config = tsconfig({
      ...options,
      declaration: true,
      exactOptionalPropertyTypes: true,
      noEmit: true,
      skipLibCheck: false,
      skipDefaultLibCheck: true,
    });
    const app = project.app(['types'], { 'package.json': { type }, 'tsconfig.json': config });
    // The checkout's compiler, so that the project holds nothing that could supply a missing type.
    expect(await run(app, ['node', join(ROOT, 'node_modules/typescript/bin/tsc')])).toBe('');
  });
}

export function entriesWithSequelize(project) {
  it.each(['', '/db', '/user', '/i18n', '/rest', '/testing'])(
    'piko-express%s gives import what it gives require',
    async (path) => {
      const source = `
      import { createRequire } from 'node:module';
      import * as imported from 'piko-express${path}';
      const required = createRequire(import.meta.url)('piko-express${path}');
      const names = Object.keys(required);
      console.log(JSON.stringify([names, names.filter((name) => imported[name] && imported[name] === required[name])]));`;
      const [required, imported] = JSON.parse(await run(project.folder, node(source)));
      expect(required).not.toEqual([]);
      expect(imported).toEqual(required);
    },
  );

  it('a SQLite connection says to install sqlite3', async () => {
    const source = `
      import { ModularApplication } from 'piko-express';
      import { Sequelize } from 'sequelize';
      const components = { db: { class: Sequelize, construct: ['sqlite::memory:'] } };
      new ModularApplication({ components }).getComponent('db');`;
    const { status, output } = await start(project.folder, node(source)).ended;
    expect(status).toBe(1);
    expect(output).toContain('install sqlite3');
  });
}

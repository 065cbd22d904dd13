import { project } from '../cli/project';
import { ANSWER, ROUTER, sources } from './sources';

const LIST = { 'lib/pets.js': `exports.list = ${ANSWER};` };
const using = (specifier) => `${ROUTER}router.get('/', require('${specifier}').list);`;
const manifest = (content) => ({ 'package.json': JSON.stringify(content) });
const routeClass = (members, handler) => `import { Router } from 'express';\nimport { Pets } from './pets';
export class Routes {
  router = Router();
  ${members}
  add() { this.router.get('/', ${handler}); }
}`;
const outcomes = async (files) => (await sources(files).json('--all')).routes.map(({ outcome }) => outcome);

test.each([
  [
    'a field',
    {
      'r.ts': routeClass('pets = new Pets();', 'this.pets.list'),
      'pets.ts': `export class Pets { list = ${ANSWER}; }`,
    },
  ],
  [
    'a field that the constructor sets, and bind',
    {
      'r.ts': routeClass('pets: Pets;\nconstructor() { this.pets = new Pets(); }', 'this.pets.list.bind(this.pets)'),
      'pets.ts': 'export class Pets { list(req, res) { res.json({}); } }',
    },
  ],
  [
    'a static method',
    { 'r.ts': routeClass('', 'Pets.list'), 'pets.ts': 'export class Pets { static list(req, res) { res.json({}); } }' },
  ],
  ['a frozen object', { 'r.js': using('./pets'), 'pets.js': `module.exports = Object.freeze({ list: ${ANSWER} });` }],
  [
    'an index file',
    { ...LIST, 'r.js': using('./lib/'), 'lib/index.js': "module.exports = { ...require('./pets') };", 'lib.js': '' },
  ],
  [
    'paths in jsconfig.json',
    { ...LIST, 'r.js': using('@/pets'), 'jsconfig.json': '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } }' },
  ],
  [
    'imports in package.json',
    { ...LIST, 'r.js': using('#lib/pets'), ...manifest({ imports: { '#lib/*': { node: './lib/*.js' } } }) },
  ],
  ['module-alias', { ...LIST, 'r.js': using('@lib/pets'), ...manifest({ _moduleAliases: { '@lib': 'lib' } }) }],
  ['NODE_PATH', { ...LIST, 'r.js': using('pets'), ...manifest({ scripts: { start: 'NODE_PATH=lib node r.js' } }) }],
  ['a function that is given app', { 'r.js': `module.exports = (app) => { app.get('/', ${ANSWER}); };` }],
  [
    'one that calls it otherwise',
    { ...LIST, 'r.js': "module.exports = (server) => server.get('/', require('./lib/pets').list);" },
  ],
  ['express-promise-router', { 'r.js': `const r = require('express-promise-router')();\nr.get('', ${ANSWER});` }],
  ['a wrapped app', { 'r.js': `const r = require('express-asyncify')(require('express')());\nr.get('/', ${ANSWER});` }],
  ['a list of paths', { 'r.js': `module.exports = (app) => app.get(['/a', '/b'], ${ANSWER});` }],
  ['a loop', { 'r.js': `${ROUTER}for (const path of ['/a', '/b']) router.get(path, ${ANSWER});` }],
  ['a method in brackets', { 'r.js': `${ROUTER}router['delete']('/', ${ANSWER});` }],
  ['a file named like a test', { 'lab-test.js': `${ROUTER}router.get('/', ${ANSWER});` }],
])('a route is rewritten with %s', async (_name, files) => {
  expect(await outcomes(files)).toEqual(['rewritten']);
});

test.each([
  [
    'kept',
    'a factory makes its handler',
    `${ROUTER}const make = require('./make');\nconst pets = make();\nrouter.get('/', pets.list);`,
  ],
  [
    'left',
    'it uses the variable of a loop',
    `${ROUTER}for (const a of ['a']) router.get('/' + a, (req, res) => res.json({ a }));`,
  ],
])('a route is %s if %s', async (outcome, _name, code) => {
  expect(await outcomes({ 'r.js': code, 'make.js': `module.exports = () => ({ list: ${ANSWER} });` })).toEqual([
    outcome,
  ]);
});

test.each(
  [
    ['axios', "const app = require('axios').create();\napp.post('/pets', body);"],
    ['supertest', "require('supertest')(app).get('/pets', done);"],
    ['a cache', "module.exports = (app, cache) => cache.get('/pets', (error, value) => value);"],
    ['a client of the project', `const router = { get(path, then) {} };\nrouter.get('/', ${ANSWER});`],
    ['a setting', `${ROUTER}router.get('env');`],
    ['Koa', "module.exports = (router) => router.get('/', (ctx) => {});"],
    [
      'Fastify, by its import',
      `import type { FastifyInstance } from 'fastify';\nexport default (app: FastifyInstance) => app.get('/', ${ANSWER});`,
    ],
    ['Fastify, by its options', `export default (app) => app.get('/', { schema }, ${ANSWER});`],
    [
      'Fastify, by the package',
      `export default (app) => app.get('/', ${ANSWER});`,
      manifest({ dependencies: { fastify: '5' } }),
    ],
  ].map(([name, code, files]) => [name, { 'r.ts': code, ...files }]),
)('no route is found in a call of %s', async (_name, files) => {
  expect(await outcomes(files)).toEqual([]);
});

describe('a field of a route class, whose handlers use "this"', () => {
  const files = (start, field = 'count = 0;') => ({
    'pets.js': `module.exports = class Pets {\n  ${field}\n  add = (req, res) => res.json(++this.count);\n  show(req, res) { res.json(this.count); }\n};`,
    'routes.js': `const Pets = require('./pets');
module.exports = class Routes {
  router = require('express').Router();
  pets = new Pets();
  constructor() {
    this.router.get('/add', this.pets.add);
    this.router.get('/show', this.pets.show.bind(this.pets));
  }
};`,
    'app.js': `const Routes = require('./routes');\n${start}`,
  });
  const ONCE = "module.exports = require('express')().use(new Routes().router);";

  test.each([[['--all']], [['routes.js', 'GET /add']]])('is shared with the actions, after %j', async (first) => {
    const { piko, node, read } = project(files(ONCE));
    const script = `
      const server = require('./app').listen(0, '127.0.0.1', async () => {
        for (const path of ['/add', '/add', '/show'])
          console.log(await (await fetch('http://127.0.0.1:' + server.address().port + path)).text());
        process.exit();
      });`;
    await piko('move', ...first);
    expect((await node('-e', script)).stdout).toBe('1\n2\n2\n');
    await piko('move', '--all');
    expect((await piko('move', '--finish', '--all')).stdout).toContain('2 finished');
    expect((await node('-e', script)).stdout).toBe('1\n2\n2\n');
    expect(read('routes.js')).not.toMatch(/pets/i);
  });

  test.each([
    ['the class is made twice', files('use(new Routes(), new Routes());')],
    ['a function makes it', files('module.exports = () => new Routes();')],
    ['making the field reads the environment', files(ONCE, 'count = process.env.COUNT;')],
  ])('is left if %s', async (_name, app) => {
    expect(await outcomes(app)).toEqual(['left', 'left']);
  });
});

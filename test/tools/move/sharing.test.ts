import { appWith, caseName, moveThrough, routesFile } from './rewriting-app';

// Stands in for dotenv. Each case has a variable of its own, so none profits from another's call.
const DOTENV = `exports.config = ({ name }) => { process.env[name] = 'set'; };`;
const get = (value, path = '/') => `router.get('${path}', (req, res) => res.json([${value}]));`;

// Each row is a title, the code below the Router, the first answer, and the code above it.
const EVERYWHERE = [
  ['a counter', `let count = 0;\n${get('++count, { count }')}`, [1, { count: 1 }]],
  [
    'a cache behind a helper',
    `${get('add()')}\nconst cache = new Set();\nfunction add() { return cache.add({}).size; }`,
    [1],
  ],
  [
    'a variable that middleware assigns',
    `var seen;\nrouter.use((req, res, next) => { seen = (seen ?? 0) + 1; next(); });\n${get('seen')}`,
    [1],
  ],
  ['a name that a block shadows', `let n = 1;\n${get('n++, ((n) => n)(5), { n: 0 }.n')}`, [1, 5, 0]],
  [
    'a value that is computed after a change',
    `const list = [];\nlist.push(1);\nconst size = list.length;\n${get('size')}`,
    [1],
  ],
  [
    'a value that is computed before a change',
    `const list = [1];\nconst size = list.length;\nlist.push(2);\n${get('size')}`,
    [1],
  ],
  [
    'a value that setting up the Router changes',
    `const list = [];\nfunction track(to) { to.push(1); return (req, res, next) => next(); }\nrouter.use(track(list));\nconst size = list.length;\n${get('size')}`,
    [1],
  ],
  [
    'a helper that is called indirectly at load',
    `function one() { return 1; }\nfunction setUp() { router.size = one(); }\nsetUp();\n${get('one()')}`,
    [1],
  ],
  [
    'a constant that is read after dotenv',
    `dotenv.config({ name: 'A' });\nconst key = process.env.A;\n${get('key')}`,
    ['set'],
    'dotenv',
  ],
];
const COMMON_JS = [
  [
    'a helper whose module is loaded after dotenv',
    `dotenv.config({ name: 'B' });\nconst b = require('../lib/b');\nconst read = () => b.key;\n${get('read()')}`,
    ['set'],
    'dotenv',
  ],
  [
    'a constant that is read after a module has set it',
    `const sizes = [];\nrouter.sizes = sizes;\nconst c = require('../lib/c');\nconst key = process.env.C;\n${get('key, sizes')}`,
    ['set', []],
  ],
  [
    'a model that registers itself',
    `require('../lib/pet');\nconst Pet = require('../lib/models').get('Pet');\n${get('Pet')}`,
    ['model'],
  ],
  [
    'the paths of its own file',
    `const path = require('path');\nconst own = path.basename(__filename);\n${get("path.basename(__dirname), own.endsWith('.js'), require('../lib/models').size >= 0")}`,
    ['routes', true, true],
  ],
];
const ES_MODULES = [
  ['the URL of its own file', get("new URL('.', import.meta.url).href.endsWith('/routes/')"), [true]],
  ['an exported constant', `export const hits = [];\n${get('hits.push(1)')}`, [1]],
];
const FILES = {
  'node_modules/dotenv/index.js': DOTENV,
  'lib/b.js': 'exports.key = process.env.B;',
  'lib/c.js': "process.env.C = 'set';",
  'lib/models.js': 'module.exports = new Map();',
  'lib/pet.js': "require('./models').set('Pet', 'model');",
};

describe.each([
  ['CommonJS', [...EVERYWHERE, ...COMMON_JS], { files: FILES }],
  ['an ES module', [...EVERYWHERE, ...ES_MODULES], { esm: true, files: { 'node_modules/dotenv/index.js': DOTENV } }],
  ['TypeScript', EVERYWHERE, { esm: true, extension: 'ts', files: { 'node_modules/dotenv/index.js': DOTENV } }],
])('in %s, a handler and its action share', (_kind, cases, options) => {
  const { esm } = options;
  let result;
  beforeAll(async () => {
    const load = (name) => (esm ? `import ${name} from '${name}';` : `const ${name} = require('${name}');`);
    const routes = cases.map(([, code, , name], at) => [
      caseName(at),
      routesFile(code, { esm, above: name && load(name) }),
    ]);
    result = await moveThrough(
      appWith(
        Object.fromEntries(routes),
        routes.map(([name]) => `/${name}`),
        options,
      ),
    );
  }, 180_000);

  it.each(cases.map(([title, , first], at) => [title, first, caseName(at)]))('%s', (_title, first, name) => {
    const before = result.before[`/${name}`];
    expect(JSON.parse(before[0].body)).toEqual(first);
    expect(result.moved[`/${name}`]).toEqual(before);
    expect(result.finished[`/${name}`]).toEqual(before);
    // A statement that sets up the Router cannot go ahead to the shared file.
    const staysBehind = esm ? /setting up the Router/ : /setting up the Router|after a module has set it/;
    const { outcome } = result.routes.find(({ file }) => file.includes(name));
    expect(outcome).toBe(staysBehind.test(_title) ? 'left' : 'rewritten');
  });
});

it.each([false, true])(
  'a second move adds to the controller and the shared file (ES module: %s)',
  async (esm) => {
    const code = [
      'let count = 0;',
      'const names = [];',
      'const add = () => names.push(count++);',
      get('++count', '/a'),
      get('add(), count, names', '/b'),
    ];
    const app = appWith({ pets: routesFile(code.join('\n'), { esm }) }, ['/pets/a', '/pets/b'], { esm });
    const before = await app.answers('new', 'old', 'new');
    const routes = [...(await app.move('routes/pets.js', 'GET /a')), ...(await app.move('routes/pets.js', 'GET /b'))];
    expect(routes.map(({ handler }) => handler)).toEqual(['app/pet/a', 'app/pet/b']);
    expect(app.read('modules/app/shared/pets.js')).toMatch(
      /const count = \{ value: 0 \};[^]*names\.push\(count\.value\+\+\)/,
    );
    expect(await app.answers('new', 'old', 'new')).toEqual(before);
  },
  180_000,
);

it('a second move leaves a value that would be computed too late in the shared file', async () => {
  const code = [
    'const early = process.env.D;',
    "process.env.D = 'set';",
    'const late = process.env.D;',
    get('late', '/a'),
    get('early', '/b'),
  ];
  const app = appWith({ pets: routesFile(code.join('\n')) }, ['/pets/a', '/pets/b']);
  const routes = [...(await app.move('routes/pets.js', 'GET /a')), ...(await app.move('routes/pets.js', 'GET /b'))];
  expect(routes.map(({ outcome }) => outcome)).toEqual(['rewritten', 'left']);
  expect(Object.values(await app.answers('new')).map(([{ body }]) => body)).toEqual(['["set"]', '[null]']);
}, 180_000);

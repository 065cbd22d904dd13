const { compareBoots } = require('./boot');
const { pinning } = require('./cores');
const { compare } = require('./http');
const { compareRecords } = require('./records');
const { compareTypeChecks } = require('./types');
const installRivals = require('./rivals/install');

const EXPRESS = 'servers/express.js';
const PIKO = 'servers/piko.js';
const FLOOR = 'servers/floor.js';

const json = (file, routes) => ({ file, routes, path: `/items${Math.floor(routes / 2)}/42` });
const hostRoute = (file, more) => ({
  file,
  routes: 100,
  hostRoute: true,
  path: '/old/42',
  hasServed: ['/items50/42', '/other/a'],
  ...more,
});
const page = (file) => ({ file, path: '/fr/posts/1', signIn: '/login' });

function everyFramework(routes) {
  installRivals();
  return {
    Express: json(EXPRESS, routes),
    'piko-express': json(PIKO, routes),
    NestJS: json('rivals/nest.js', routes),
    'routing-controllers': json('rivals/routing-controllers.js', routes),
  };
}

const benchmarks = {
  json: () => compare('JSON action, 1 route', { ...everyFramework(1), floor: json(FLOOR, 1) }),
  routes: () => compare('JSON action, the middle of 1,000 routes', everyFramework(1000)),
  list: () =>
    compare('An action behind a list of two middleware', {
      Express: { ...json(EXPRESS, 1), list: true },
      'piko-express': { ...json(PIKO, 1), list: true },
      floor: { ...json(FLOOR, 1), list: true },
    }),
  host: () =>
    compare('A host route', {
      Express: hostRoute(EXPRESS),
      'behind the layer': hostRoute(PIKO),
      'with I18nMiddleware piped': hostRoute(PIKO, { piped: true }),
      floor: hostRoute(FLOOR),
    }),
  awaits: () =>
    compare('A host route with 50 awaits', {
      Express: hostRoute(EXPRESS, { awaits: 50 }),
      'behind the layer': hostRoute(PIKO, { awaits: 50 }),
      floor: hostRoute(FLOOR, { awaits: 50 }),
    }),
  // Few pages fit in a second, so the compiler needs longer to settle.
  page: () => compare('A full page', { Express: page('page/express.js'), 'piko-express': page('page/piko.js') }, 90),
  boot: () => compareBoots('1,000 routes', everyFramework(1000)),
  records: compareRecords,
  types: compareTypeChecks,
};

async function main(names) {
  for (const name of names) {
    if (!benchmarks[name])
      throw new Error(`No benchmark "${name}". Choose from: ${Object.keys(benchmarks).join(', ')}`);
  }
  console.log(`Node ${process.versions.node}; ${pinning}`);
  for (const name of names.length > 0 ? names : Object.keys(benchmarks)) await benchmarks[name]();
}

main(process.argv.slice(2));

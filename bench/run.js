const { compareBoots } = require('./boot');
const { pinning } = require('./cores');
const { compare } = require('./http');
const { measureMoves } = require('./move');
const { compareRecords } = require('./records');
const { compareTypeChecks } = require('./types');
const installRivals = require('./rivals/install');

const EXPRESS = 'servers/express.js';
const PIKO = 'servers/piko.js';
// A page does the work of many JSON actions, so the compiler settles after fewer. Its cost varies more, so it is
// measured for longer.
const PAGE_TIMING = { warmUpCount: 12_000, seconds: 16 };

const json = (file, routes, more) => ({ file, routes, path: `/items${Math.floor(routes / 2)}/42`, ...more });
const hostRoute = (file, more) => ({
  file,
  routes: 100,
  hostRoute: true,
  path: '/old/42',
  hasServed: ['/items50/42'],
  ...more,
});

function everyFramework(routes) {
  installRivals();
  return { Express: json(EXPRESS, routes), 'piko-express': json(PIKO, routes), NestJS: json('rivals/nest.js', routes) };
}

function comparePages(title, more) {
  const page = (file) => ({ file, path: '/fr/posts/1', signIn: '/login', ...more });
  return compare(title, { Express: page('page/express.js'), 'piko-express': page('page/piko.js') }, PAGE_TIMING);
}

const benchmarks = {
  json: () =>
    compare('JSON action, 1 route', { ...everyFramework(1), 'piko.action': json(PIKO, 1, { onExpressRoutes: true }) }),
  routes: () => compare('JSON action, the middle of 1,000 routes', everyFramework(1000)),
  list: () =>
    compare('An action behind two middleware', {
      Express: json(EXPRESS, 1, { list: true }),
      'piko-express': json(PIKO, 1, { list: true }),
      'piko.action': json(PIKO, 1, { list: true, onExpressRoutes: true }),
    }),
  host: () =>
    compare('A host route', {
      Express: hostRoute(EXPRESS),
      'behind the layer': hostRoute(PIKO),
      'with I18nMiddleware piped': hostRoute(PIKO, { piped: true }),
    }),
  awaits: () =>
    compare('A host route with 50 awaits', {
      Express: hostRoute(EXPRESS, { awaits: 50 }),
      'behind the layer': hostRoute(PIKO, { awaits: 50 }),
    }),
  page: () => comparePages('A full page on SQLite'),
  postgres() {
    const postgresUrl = process.env.TEST_POSTGRES_URL;
    if (postgresUrl) return comparePages('A full page on PostgreSQL', { postgresUrl });
    console.log('\nA full page on PostgreSQL is skipped: set TEST_POSTGRES_URL.');
  },
  boot: () => compareBoots('1,000 routes', everyFramework(1000)),
  records: compareRecords,
  types: compareTypeChecks,
  move: measureMoves,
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

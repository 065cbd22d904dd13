const { compareBoots } = require('./boot');
const { compare } = require('./http');
const { compareRecords } = require('./records');
const installRivals = require('./rivals/install');

const EXPRESS = 'servers/express.js';
const PIKO = 'servers/piko.js';

const json = (file, routes) => ({ file, routes, path: `/items${Math.floor(routes / 2)}/42` });
const hostRoute = (file, routes, alsoServes) => ({ file, routes, hostRoute: true, path: '/old/42', alsoServes });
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
  json: () => compare('JSON action, 1 route', everyFramework(1)),
  routes: () => compare('JSON action, the middle of 1,000 routes', everyFramework(1000)),
  host: () =>
    compare('A host route', {
      Express: hostRoute(EXPRESS, 0),
      'behind an idle layer': hostRoute(PIKO, 100),
      'behind a layer with traffic': hostRoute(PIKO, 100, '/items50/42'),
    }),
  page: () => compare('A full page', { Express: page('page/express.js'), 'piko-express': page('page/piko.js') }, 100),
  boot: () => compareBoots('1,000 routes', everyFramework(1000)),
  records: compareRecords,
};

async function main(names) {
  for (const name of names) {
    if (!benchmarks[name])
      throw new Error(`No benchmark "${name}". Choose from: ${Object.keys(benchmarks).join(', ')}`);
  }
  for (const name of names.length > 0 ? names : Object.keys(benchmarks)) await benchmarks[name]();
}

main(process.argv.slice(2));

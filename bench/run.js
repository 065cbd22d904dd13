const { compare } = require('./http');
const { compareRecords } = require('./records');

const json = (file, routes) => ({ file, routes, path: `/items${Math.floor(routes / 2)}/42` });

const jsonContenders = (routes) => ({
  Express: json('servers/express.js', routes),
  'piko-express': json('servers/piko.js', routes),
});

const benchmarks = {
  json: () => compare('JSON action, 1 route', jsonContenders(1)),
  routes: () => compare('JSON action, the middle of 1,000 routes', jsonContenders(1000)),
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

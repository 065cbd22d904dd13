const { parseArgs } = require('node:util');
const { Report } = require('./support/report');
const { killServers } = require('./support/server');

const SCENARIOS = ['mixed', 'caches', 'outage', 'limits', 'pipelining', 'parsers'];
const SECONDS_ALLOWED = { short: 240, full: 1800 };

async function runScenario(name, short) {
  const report = new Report();
  const started = performance.now();
  const seconds = SECONDS_ALLOWED[short ? 'short' : 'full'];
  // A scenario that is stuck cannot be cancelled, so the whole run ends with it.
  const deadline = setTimeout(() => {
    report.check(false, 'ends in time', `still running after ${seconds} s`);
    process.exit(1);
  }, seconds * 1000);
  console.log(`\n${name}`);
  try {
    await require(`./scenarios/${name}`)(report, { short });
  } catch (error) {
    report.check(false, 'runs to its end', error.stack);
  } finally {
    clearTimeout(deadline);
    killServers();
  }
  report.note(`${Math.round((performance.now() - started) / 1000)} s`);
  return report;
}

async function main() {
  const { values, positionals } = parseArgs({ options: { short: { type: 'boolean' } }, allowPositionals: true });
  const unknown = positionals.find((name) => !SCENARIOS.includes(name));
  if (unknown) throw new Error(`There is no scenario "${unknown}". Choose from: ${SCENARIOS.join(', ')}.`);

  const reports = [];
  for (const name of positionals.length > 0 ? positionals : SCENARIOS) {
    reports.push(await runScenario(name, values.short));
  }
  const total = (field) => reports.reduce((sum, report) => sum + report[field], 0);
  console.log(`\n${total('passed')} checks passed, ${total('failed')} failed, ${total('skipped')} scenarios skipped`);
  return total('failed') > 0 ? 1 : 0;
}

process.on('exit', killServers);
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

main().then(process.exit, (error) => {
  console.error(error.message);
  process.exit(2);
});

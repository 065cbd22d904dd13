const { count, megabytes } = require('./report');

const STAGES = 4;
/** The same for any number of requests, so the full run notices a few bytes kept by each. */
const GROWTH_ALLOWED = 2 ** 20;

/** Calls `load(from, to)` to warm up, then in stages for `total` more indexes, and checks the heap after each. */
async function checkFlatHeap(report, server, { claim, warmUp, total }, load) {
  await load(0, warmUp);
  const sizes = [await server.ask('heap')];
  for (let stage = 0; stage < STAGES; stage++) {
    await load(warmUp + (total * stage) / STAGES, warmUp + (total * (stage + 1)) / STAGES);
    sizes.push(await server.ask('heap'));
  }
  const growth = sizes.at(-1) - sizes[0];
  const measured = `${sizes.map(megabytes).join(', ')} (${(growth / total).toFixed(1)} bytes for each of ${count(total)})`;
  report.check(growth <= GROWTH_ALLOWED, claim, measured);
}

module.exports = { checkFlatHeap };

const { count, megabytes } = require('./report');

const STAGES = 4;
/** V8's own data goes on settling for a long time. Half a pointer a request leaves no room to keep anything of each. */
const growthAllowed = (requests) => 2 ** 20 + 4 * requests;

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
  report.check(growth <= growthAllowed(total), claim, measured);
}

module.exports = { checkFlatHeap };

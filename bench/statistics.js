const { setTimeout: sleep } = require('node:timers/promises');

const FEWEST_SETS = Number(process.env.BENCH_SETS ?? 3);
const MOST_SETS = FEWEST_SETS * 3;
// With six processes on one core, the compiler is still at work after 20 s.
const WARM_UP_SECONDS = 40;
const MEASURED_SECONDS = 8;
const TOLERANCE = 0.02;

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.ceil((sorted.length - 1) / 2)]) / 2;
}

/** Set by set, so that a slow minute on the machine hits both sides alike. */
const ratiosOf = (sets, name) => sets.map((set) => set[name] / Object.values(set)[0]);

/** Prints one row for each contender: its median, and its ratio to the first with the lowest and the highest. */
function report(title, unit, sets) {
  console.log(`\n${title} (${sets.length} sets)`);
  for (const [index, name] of Object.keys(sets[0]).entries()) {
    const value = median(sets.map((set) => set[name]));
    const ratios = ratiosOf(sets, name);
    const [middle, low, high] = [median(ratios), Math.min(...ratios), Math.max(...ratios)].map((n) => n.toFixed(3));
    const figure = `${value.toFixed(value < 100 ? 1 : 0)} ${unit}`;
    console.log(`  ${name.padEnd(30)}${figure.padStart(26)}${index > 0 ? `   ${middle} (${low}-${high})` : ''}`);
  }
}

/** Operations for each CPU second, of contenders that are all at work. Each has `progress()`, for `{ count, cpu }`. */
async function rates(contenders, warmUpSeconds = WARM_UP_SECONDS) {
  const readAfter = (seconds) =>
    sleep(seconds * 1000).then(() => Promise.all(Object.values(contenders).map((each) => each.progress())));
  const before = await readAfter(warmUpSeconds);
  const after = await readAfter(MEASURED_SECONDS);
  const rate = (index) => (after[index].count - before[index].count) / (after[index].cpu - before[index].cpu);
  return Object.fromEntries(Object.keys(contenders).map((name, index) => [name, rate(index)]));
}

/**
 * The same code is compiled a little differently in each process, so this measures several sets of them: until a
 * second copy of the first contender, the control, agrees with it.
 */
async function compareInSets(title, unit, contenders, measure) {
  const [first, ...others] = Object.entries(contenders);
  const withControl = Object.fromEntries([first, ['control', first[1]], ...others]);
  const sets = [];
  const agrees = () => Math.abs(median(ratiosOf(sets, 'control')) - 1) <= TOLERANCE;
  while (sets.length < FEWEST_SETS || (!agrees() && sets.length < MOST_SETS)) sets.push(await measure(withControl));
  report(title, unit, sets);
  if (!agrees())
    console.log(`  The control is off by more than ${TOLERANCE}: the machine is too busy for these figures.`);
}

module.exports = { compareInSets, rates, report };

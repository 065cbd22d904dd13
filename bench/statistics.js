const { loadavg } = require('node:os');
const { setTimeout: sleep } = require('node:timers/promises');

const FEWEST_SETS = Number(process.env.BENCH_SETS ?? 1);
const MOST_TRIES = FEWEST_SETS * 3;
// The compiler's work follows the number of calls, not the time.
const DEFAULT_TIMING = { warmUpCount: 24_000, seconds: 8 };
const TOLERANCE = 0.02;

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.ceil((sorted.length - 1) / 2)]) / 2;
}

/** Set by set, so that a slow minute on the machine hits both sides alike. */
const ratiosOf = (sets, name) => sets.map((set) => set[name] / Object.values(set)[0]);

/** Prints one row for each contender: its median, and its ratio to the first with the lowest and the highest. */
function report(title, unit, sets) {
  console.log(`\n${title} (sets: ${sets.length}; load average: ${loadavg()[0].toFixed(1)})`);
  for (const [index, name] of Object.keys(sets[0]).entries()) {
    const value = median(sets.map((set) => set[name]));
    const ratios = ratiosOf(sets, name);
    const [middle, low, high] = [median(ratios), Math.min(...ratios), Math.max(...ratios)].map((n) => n.toFixed(3));
    const figure = `${value.toFixed(value < 100 ? 1 : 0)} ${unit}`;
    console.log(`  ${name.padEnd(30)}${figure.padStart(26)}${index > 0 ? `   ${middle} (${low}-${high})` : ''}`);
  }
}

/** Operations for each CPU second, of contenders that are all at work. Each has `progress()`, for `{ count, cpu }`. */
async function rates(contenders, timing) {
  const { warmUpCount, seconds } = { ...DEFAULT_TIMING, ...timing };
  const readAfter = (delay) =>
    sleep(delay * 1000).then(() => Promise.all(Object.values(contenders).map((each) => each.progress())));
  let before;
  do before = await readAfter(0.5);
  while (before.some(({ count }) => count < warmUpCount));
  const after = await readAfter(seconds);
  const rate = (index) => (after[index].count - before[index].count) / (after[index].cpu - before[index].cpu);
  return Object.fromEntries(Object.keys(contenders).map((name, index) => [name, rate(index)]));
}

/**
 * Measures sets of new processes. A set counts only if a second copy of the first contender, the control, agrees
 * with it: otherwise the machine or the compiler has treated equal code unequally.
 */
async function compareInSets(title, unit, contenders, measure) {
  const [first, ...others] = Object.entries(contenders);
  const withControl = Object.fromEntries([first, ['control', first[1]], ...others]);
  const sets = [];
  const steadySets = () => sets.filter((set) => Math.abs(set.control / set[first[0]] - 1) <= TOLERANCE);
  while (steadySets().length < FEWEST_SETS && sets.length < MOST_TRIES) sets.push(await measure(withControl));
  if (steadySets().length > 0) return report(title, unit, steadySets());
  report(title, unit, sets);
  console.log(`  The control is off by more than ${TOLERANCE}: the machine is too busy for these figures.`);
}

module.exports = { compareInSets, rates, report };

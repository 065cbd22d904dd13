const PROCESSES = Number(process.env.BENCH_PROCESSES ?? 3);
const WARM_UP_ROUNDS = 4;
const ROUNDS = 5;
const SLICES = 10;

function quantile(values, fraction) {
  const sorted = [...values].sort((a, b) => a - b);
  const position = (sorted.length - 1) * fraction;
  const below = sorted[Math.floor(position)];
  return below + (sorted[Math.ceil(position)] - below) * (position % 1);
}

const median = (values) => quantile(values, 0.5);

/** Compares round with round, so that a slow minute on the machine hits both sides alike. */
function ratio(rounds, baseline) {
  const ratios = rounds.map((value, index) => value / baseline[index]);
  const [low, middle, high] = [0.25, 0.5, 0.75].map((fraction) => quantile(ratios, fraction).toFixed(2));
  return `${middle} (${low}-${high})`;
}

/** Prints one row for each contender: its median, and its ratio to the first with the quartiles. */
function report(title, unit, results) {
  const [baseline] = Object.values(results);
  console.log(`\n${title}`);
  for (const [name, rounds] of Object.entries(results)) {
    const value = median(rounds);
    const figure = `${value.toFixed(value < 100 ? 1 : 0)} ${unit}`;
    console.log(`  ${name.padEnd(30)}${figure.padStart(26)}   ${rounds === baseline ? '' : ratio(rounds, baseline)}`);
  }
}

/** Measures each contender once a round, starting with another one each time. */
async function interleave(contenders, rounds, measure) {
  const names = Object.keys(contenders);
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < names.length; turn++) {
      const name = names[(round + turn) % names.length];
      results[name].push(await measure(contenders[name]));
    }
  }
  return results;
}

/**
 * Operations for each CPU second, round by round. A machine's speed drifts within seconds, so a round is made of short
 * slices in which the contenders take turns; it is their sum, so that no garbage collection drops out.
 */
async function rates(contenders, slice, cpuSecondsFor) {
  const turns = (WARM_UP_ROUNDS + ROUNDS) * SLICES;
  const seconds = await interleave(contenders, turns, (contender) => cpuSecondsFor(contender, slice));
  return mapValues(seconds, (all) =>
    Array.from({ length: ROUNDS }, (_, round) => {
      const from = (WARM_UP_ROUNDS + round) * SLICES;
      return (slice * SLICES) / all.slice(from, from + SLICES).reduce((sum, each) => sum + each);
    }),
  );
}

/** Joins the rounds of several sets of processes, since the same code is compiled a little differently in each. */
async function acrossProcesses(measure) {
  const sets = [];
  while (sets.length < PROCESSES) sets.push(await measure());
  return mapValues(sets[0], (_rounds, name) => sets.flatMap((set) => set[name]));
}

function mapValues(object, change) {
  return Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value, name)]));
}

module.exports = { acrossProcesses, interleave, mapValues, rates, report };

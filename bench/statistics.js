const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 15);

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

module.exports = { interleave, median, report, ROUNDS };

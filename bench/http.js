const assert = require('node:assert/strict');
const autocannon = require('autocannon');
const { start } = require('./process');
const { interleave, report, ROUNDS } = require('./statistics');

async function answerOf({ url, headers }) {
  const response = await fetch(url, { headers });
  const { date, ...rest } = Object.fromEntries(response.headers);
  return { status: response.status, headers: rest, body: await response.text() };
}

async function load({ url, headers }, amount) {
  const result = await autocannon({ url, headers, amount, connections: 10, sampleInt: 20 });
  assert.equal(result['2xx'], amount, `${url} failed under load`);
}

async function requestsPerCpuSecond(target, amount) {
  const before = await target.server.ask('cpu');
  await load(target, amount);
  return amount / ((await target.server.ask('cpu')) - before);
}

/** Runs each contender in its own process, checks that all give the same answer, then loads them in turns. */
async function compare(title, contenders, amount = 4000) {
  const targets = {};
  try {
    for (const [name, { file, path, ...options }] of Object.entries(contenders)) {
      const server = await start(file, options);
      targets[name] = { server, url: `http://127.0.0.1:${server.port}${path}` };
    }
    const [expected, ...others] = await Promise.all(Object.values(targets).map(answerOf));
    assert.equal(expected.status, 200);
    for (const other of others) assert.deepEqual(other, expected);

    for (const target of Object.values(targets)) await load(target, amount * 3);
    report(
      title,
      'requests/CPU s',
      await interleave(targets, ROUNDS, (target) => requestsPerCpuSecond(target, amount)),
    );
  } finally {
    await Promise.all(Object.values(targets).map(({ server }) => server.stop()));
  }
}

module.exports = { compare };

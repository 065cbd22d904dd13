const assert = require('node:assert/strict');
const autocannon = require('autocannon');
const { start } = require('./process');
const { acrossProcesses, rates, report } = require('./statistics');

async function answerOf({ url, headers }) {
  const response = await fetch(url, { headers });
  const { date, ...rest } = Object.fromEntries(response.headers);
  return { status: response.status, headers: rest, body: await response.text() };
}

async function load({ url, headers }, amount) {
  const result = await autocannon({ url, headers, amount, connections: 10, sampleInt: 5 });
  assert.equal(result['2xx'], amount, `${url} failed under load`);
}

async function cpuSecondsFor(target, amount) {
  // Traffic on another path keeps the process as it is in production, and is left out of the figure.
  if (target.alsoServes) await load({ url: target.alsoServes }, amount / 4);
  const before = await target.server.ask('cpu');
  await load(target, amount);
  return (await target.server.ask('cpu')) - before;
}

async function startTarget({ file, path, alsoServes, signIn, ...options }, servers) {
  const server = await start(file, options);
  servers.push(server);
  const origin = `http://127.0.0.1:${server.port}`;
  const login = signIn && (await fetch(origin + signIn, { method: 'POST' }));
  const headers = login ? { cookie: login.headers.get('set-cookie').split(';')[0] } : {};
  return { server, url: origin + path, headers, alsoServes: alsoServes && origin + alsoServes };
}

/** Runs each contender in its own process, checks that all give the same answer, then loads them in turns. */
async function compare(title, contenders, slice = 400) {
  report(title, 'requests/CPU s', await acrossProcesses(() => measure(contenders, slice)));
}

async function measure(contenders, slice) {
  const servers = [];
  try {
    const targets = {};
    for (const [name, contender] of Object.entries(contenders)) targets[name] = await startTarget(contender, servers);
    const [expected, ...others] = await Promise.all(Object.values(targets).map(answerOf));
    assert.equal(expected.status, 200);
    for (const other of others) assert.deepEqual(other, expected);

    return await rates(targets, slice, cpuSecondsFor);
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}

module.exports = { compare };

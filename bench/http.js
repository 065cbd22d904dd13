const assert = require('node:assert/strict');
const autocannon = require('autocannon');
const { withProcesses } = require('./process');
const { compareInSets, rates } = require('./statistics');

const BROWSER = { 'accept-language': 'en-US,en;q=0.9' };

async function answerOf({ url, headers }) {
  const response = await fetch(url, { headers });
  const { date, ...rest } = Object.fromEntries(response.headers);
  return { status: response.status, headers: rest, body: await response.text() };
}

async function targetOf(server, { path, hasServed = [], signIn }) {
  const origin = `http://127.0.0.1:${server.port}`;
  for (const other of hasServed)
    assert.equal((await autocannon({ url: origin + other, amount: 100, sampleInt: 10 }))['2xx'], 100);
  const login = signIn && (await fetch(origin + signIn, { method: 'POST' }));
  const cookie = login && { cookie: login.headers.get('set-cookie').split(';')[0] };
  return { server, url: origin + path, headers: { ...BROWSER, ...cookie } };
}

function load({ server, url, headers }) {
  let count = 0;
  const running = autocannon({ url, headers, connections: 10, duration: 3600 }).on('response', () => count++);
  return {
    progress: async () => ({ cpu: await server.ask('cpu'), count }),
    async stop() {
      running.stop();
      const { non2xx, errors } = await running;
      assert.equal(non2xx + errors, 0, `${url} failed under load`);
    },
  };
}

/** Checks that all contenders give the same answer, then loads them at once. */
function measure(contenders, timing) {
  return withProcesses(contenders, async (servers) => {
    const names = Object.keys(contenders);
    const targets = await Promise.all(names.map((name) => targetOf(servers[name], contenders[name])));
    const [expected, ...others] = await Promise.all(targets.map(answerOf));
    assert.equal(expected.status, 200);
    for (const other of others) assert.deepEqual(other, expected);

    const loads = targets.map(load);
    const measured = await rates(Object.fromEntries(names.map((name, index) => [name, loads[index]])), timing);
    await Promise.all(loads.map(({ stop }) => stop()));
    return measured;
  });
}

const compare = (title, contenders, timing) =>
  compareInSets(title, 'requests/CPU s', contenders, (all) => measure(all, timing));

module.exports = { compare };

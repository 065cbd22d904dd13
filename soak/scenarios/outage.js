// Two processes on one Redis and one PostgreSQL, under steady traffic. Each store is cut off, then the processes are
// killed, and then stopped cleanly.
const { randomBytes } = require('node:crypto');
const { setTimeout: sleep } = require('node:timers/promises');
const { createClient } = require('redis');
const { QueryTypes, Sequelize } = require('sequelize');
const { startProxy } = require('../support/proxy');
const { count, seconds } = require('../support/report');
const { killServers, startServer } = require('../support/server');
const { ACTIONS, Traffic } = require('../support/traffic');

const USERS = 24;
/** A request can meet three of the server's 2 s timeouts in a row: for a connection, a query and a rollback. */
const PROMPT_MS = 10_000;
/** Generous, for a busy machine. A pool or a client that is stuck stays so for good. */
const RESUME_MS = 30_000;

const describe = ({ action, status, text, ms }) => `${action}: ${status} ${text} after ${seconds(ms)}`;
const succeeded = ({ status }) => status === 200;

/** Waits until every user has done every action on every server, and tells whether that happened in time. */
async function servesEveryone(traffic, { servers, users }) {
  const from = performance.now();
  const keyOf = ({ user, server, action }) => `${user.id} ${servers.indexOf(server)} ${action}`;
  const done = () => new Set(traffic.since(from).filter(succeeded).map(keyOf)).size;
  while (done() < users.length * servers.length * ACTIONS.length) {
    if (performance.now() - from > RESUME_MS) return false;
    await sleep(50);
  }
  return true;
}

/** Runs `event` in the middle of healthy traffic, and resolves to all of that traffic's answers. */
async function underTraffic(site, event) {
  const traffic = new Traffic(site.servers, site.users);
  try {
    if (!(await servesEveryone(traffic, site))) {
      const last = traffic.answers.findLast((answer) => !succeeded(answer)) ?? traffic.answers.at(-1);
      throw new Error(`Not every user is served, with nothing cut off. ${describe(last)}`);
    }
    await event(traffic);
  } finally {
    await traffic.stop();
  }
  site.answers = site.answers.concat(traffic.answers);
  return traffic.answers;
}

async function checkOutage(report, site, store, how, duration) {
  const name = `${store}, ${how}`;
  const answers = await underTraffic(site, async (traffic) => {
    site.proxies[store].cut(how);
    await sleep(duration);
    site.proxies[store].restore();
    const restoredAt = performance.now();
    const resumed = await servesEveryone(traffic, site);
    const measured = `${resumed ? 'every' : 'not every'} user served after ${seconds(performance.now() - restoredAt)}`;
    report.check(resumed, `${name}: service resumes without a restart`, measured);
  });
  const errors = answers.filter((answer) => !succeeded(answer));
  const slowest = answers.reduce((worst, answer) => (answer.ms > worst.ms ? answer : worst));
  const odd = errors.find(({ status }) => status < 500);
  report.check(
    errors.length > 0 && !odd && slowest.ms < PROMPT_MS,
    `${name}: errors are prompt`,
    `${count(errors.length)} errors, the slowest answer in ${seconds(slowest.ms)}${odd ? `; ${describe(odd)}` : ''}`,
  );
  const served = answers.filter(succeeded);
  const strangers = served.filter(({ user, text }) => JSON.parse(text).id !== user.id);
  report.none(strangers.map(describe), `${name}: no user is taken for a guest`, `${count(served.length)} answers`);
}

async function checkShutdown(report, site) {
  const [server] = site.servers;
  const [user] = site.users;
  await underTraffic(site, async () => {
    const slow = server.client.send('/slow', { headers: { cookie: user.cookie } });
    await sleep(300);
    const signalledAt = performance.now();
    const code = await server.signal('SIGTERM');
    const { status } = await slow;
    report.check(
      code === 0 && status === 200,
      'SIGTERM lets a running request finish, and the process ends by itself',
      `status ${status}, exit ${code} after ${seconds(performance.now() - signalledAt)}`,
    );
  });
}

async function checkWrites(report, site, select) {
  const acknowledged = (kind) => site.answers.filter((answer) => answer.action === kind && succeeded(answer));
  const checkKept = (kind, stored, claim) => {
    const marks = acknowledged(kind).map(({ mark }) => mark);
    const lost = marks.filter((mark) => !stored.has(mark));
    report.none(lost, claim, `${count(marks.length)} writes`);
  };
  const notes = await select(`SELECT account, mark FROM ${site.prefix}_note`);
  checkKept('note', new Set(notes.map(({ mark }) => mark)), 'no acknowledged row is lost, kill -9 included');

  const { client } = site.servers[0];
  const carts = await Promise.all(site.users.map(({ cookie }) => client.send('/checkout', { headers: { cookie } })));
  const inCarts = new Set(carts.flatMap(({ text }) => JSON.parse(text)));
  checkKept('cart', inCarts, 'no acknowledged session change is lost, kill -9 included');

  const accounts = await select(`SELECT id, notes FROM ${site.prefix}_account`);
  const torn = accounts.filter(({ id, notes: counted }) => counted !== notes.filter((n) => n.account === id).length);
  report.none(torn.map(JSON.stringify), 'no transaction is half done', `${accounts.length} accounts`);
}

async function exercise(report, site, select, short) {
  const { prefix, proxies } = site;
  const secret = randomBytes(32).toString('hex');
  const options = { prefix, secret, redisUrl: proxies.Redis.url, postgresUrl: proxies.PostgreSQL.url };
  const startBoth = () => Promise.all([1, 2].map(() => startServer('shared-stores', options)));
  site.servers = await startBoth();
  for (let id = 1; id <= USERS; id++)
    site.users.push({ id, turn: id, cookie: await site.servers[0].client.signIn(id) });

  for (const store of Object.keys(proxies)) {
    // The full run's outage outlasts PROMPT_MS, so that a request which merely waits for its end is caught.
    await checkOutage(report, site, store, 'reset', short ? 500 : 12_000);
    await checkOutage(report, site, store, 'black hole', short ? 2500 : 12_000);
  }
  const unhandled = await Promise.all(site.servers.map((server) => server.ask('unhandled')));
  report.none(unhandled.flat(), 'no rejection goes unhandled');

  for (let kills = 0; kills < (short ? 1 : 5); kills++) {
    await underTraffic(site, () => Promise.all(site.servers.map((server) => server.signal('SIGKILL'))));
    site.servers = await startBoth();
  }
  await checkWrites(report, site, select);
  await checkShutdown(report, site);
}

module.exports = async function outage(report, { short }) {
  const { TEST_REDIS_URL, TEST_POSTGRES_URL } = process.env;
  if (!TEST_REDIS_URL || !TEST_POSTGRES_URL) return report.skip('it needs TEST_REDIS_URL and TEST_POSTGRES_URL');

  const prefix = `piko_soak_${randomBytes(4).toString('hex')}`;
  const redis = await createClient({ url: TEST_REDIS_URL, socket: { reconnectStrategy: false } }).connect();
  const db = new Sequelize(TEST_POSTGRES_URL, { logging: false });
  await db.query(`
    CREATE TABLE ${prefix}_account AS SELECT generate_series(1, ${USERS}) AS id, 0 AS notes;
    CREATE TABLE ${prefix}_note (id serial PRIMARY KEY, account integer, mark text)`);
  const proxies = {
    Redis: await startProxy(TEST_REDIS_URL, 6379),
    PostgreSQL: await startProxy(TEST_POSTGRES_URL, 5432),
  };
  try {
    const select = (sql) => db.query(sql, { type: QueryTypes.SELECT });
    await exercise(report, { prefix, proxies, servers: [], users: [], answers: [] }, select, short);
  } finally {
    killServers();
    for (const proxy of Object.values(proxies)) proxy.close();
    await db.query(`DROP TABLE ${prefix}_account, ${prefix}_note`);
    for await (const keys of redis.scanIterator({ MATCH: `${prefix}:*` })) if (keys.length > 0) await redis.del(keys);
    await Promise.all([db.close(), redis.close()]);
  }
};

import { randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import { RedisStore } from 'connect-redis';
import sequelizeStore from 'connect-session-sequelize';
import express from 'express';
import session from 'express-session';
import { createClient } from 'redis';
import { Sequelize } from 'sequelize';
import { mount } from '../support/http';
import { userSite } from './site';

const MINUTE = 60_000;
const MAX_AGE = 60 * MINUTE;

// Only the date is faked. Each store has `age`, which does what the minutes that are skipped would do to it.
const TIMERS = ['Timeout', 'Interval', 'Immediate'].flatMap((name) => [`set${name}`, `clear${name}`]);
const doNotFake = [...TIMERS, 'nextTick', 'queueMicrotask', 'hrtime', 'performance'] as never[];
beforeEach(() => jest.useFakeTimers({ doNotFake, now: new Date('2030-01-01T00:00:00Z') }));
afterEach(() => jest.useRealTimers());

const inMemory = async () => ({ store: new session.MemoryStore(), age() {}, close() {} });

async function inSequelize() {
  const db = new Sequelize({ dialect: 'sqlite', logging: false });
  const store = new (sequelizeStore(session.Store))({ db, checkExpirationInterval: 0 });
  await db.sync();
  const age = () => Reflect.get(store, 'clearExpiredSessions').call(store);
  return { store, age, close: () => db.close() };
}

async function inRedis() {
  const client = await createClient({ url: process.env.TEST_REDIS_URL }).connect();
  const prefix = `piko-lifetime-test:${randomUUID()}:`;
  const keys = () => client.keys(`${prefix}*`);
  return {
    store: new RedisStore({ client, prefix }),
    async age(time) {
      for (const key of await keys()) await client.pExpire(key, (await client.pTTL(key)) - time);
    },
    async close() {
      for (const key of await keys()) await client.del(key);
      await client.quit();
    },
  };
}

/** The minutes before each request. None comes within ten minutes of an expiry, since Redis's own clock runs on. */
const WAITS = [0, 25, 25, 25, 25, 45, 75];

/** The action that each request calls. */
const STORIES = {
  reads: 'login me me me me me me',
  writes: 'login cart cart cart cart me me',
  'reads, then writes': 'login me me cart me me me',
  'reads, then writes and fails': 'login me me fail me me me',
};

const fill = (req) => void (req.session.cart = Date.now());

function plainSite(options) {
  const answer = (req, res) => res.json({ id: req.session.userId ?? null });
  return express
    .Router()
    .use(session(options))
    .post('/site/auth/login', (req, _res, next) =>
      req.session.regenerate((error) => (Object.assign(req.session, { userId: 1 }), next(error))),
    )
    .post('/site/auth/cart', (req, _res, next) => (fill(req), next()))
    .post('/site/auth/fail', (req, _res, next) => (fill(req), next(new Error('failed'))))
    .use(answer);
}

const actions = {
  cart: (user, _params, { request }) => (fill(request.req), { id: user.getId() }),
  fail: (_user, _params, { request }) => (fill(request.req), Promise.reject(new Error('failed'))),
  async save(user, _params, { request: { req } }) {
    fill(req);
    await promisify(req.session.save).call(req.session);
    return { id: user.getId() };
  },
};

/** A browser drops its cookie when that expires. A script sends it for ever, so only the store can end its session. */
function visitor(client, kind, story) {
  const steps = story.split(' ');
  const seen = { ids: [], expiries: [] };
  let cookie = '';
  let expires = Infinity;
  async function step() {
    if (kind === 'browser' && expires <= Date.now()) cookie = '';
    const { body, headers } = await client.post(`/site/auth/${steps.shift()}?id=1`).set('Cookie', cookie);
    const set = headers['set-cookie']?.[0];
    if (set) [cookie, expires] = [set.split(';')[0], Date.parse(/Expires=([^;]+)/.exec(set)[1])];
    seen.ids.push(body.hostError ?? body.id);
    seen.expiries.push(set && (expires - Date.now()) / MINUTE);
  }
  return { seen, step };
}

describe.each([
  ['memory', inMemory, test],
  ['Sequelize', inSequelize, test],
  ['Redis', inRedis, process.env.TEST_REDIS_URL ? test : test.skip],
])('with sessions in %s', (_name, open, test) => {
  let storage;
  beforeEach(async () => void (storage = await open()));
  afterEach(() => storage.close());

  const optionsWith = (rolling) => {
    const { store } = storage;
    return { secret: 'secret', resave: false, saveUninitialized: false, cookie: { maxAge: MAX_AGE }, rolling, store };
  };
  const layer = (options) => userSite({ storeTimeout: 60, ...options }, { actions });

  async function play(visitors) {
    for (const time of WAITS.map((minutes) => minutes * MINUTE)) {
      jest.setSystemTime(Date.now() + time);
      await storage.age(time);
      await Promise.all(visitors.map(({ step }) => step()));
    }
  }

  test.each([true, false])('and rolling: %s, a login lasts as long as on plain express-session', async (rolling) => {
    const options = optionsWith(rolling);
    const clients = [
      await mount(plainSite(options)),
      await mount(session(options), layer({})),
      await mount(layer({ session: options })),
    ];
    const sides = clients.map((client) =>
      Object.entries(STORIES).flatMap(([name, story]) =>
        ['browser', 'script'].map((kind) => ({ name: `a ${kind} ${name}`, ...visitor(client, kind, story) })),
      ),
    );
    await play(sides.flat());

    const [plain, hosts, own] = sides.map((side) => Object.fromEntries(side.map(({ name, seen }) => [name, seen])));
    expect(hosts).toEqual(plain);
    expect(own).toEqual(plain);
    const whileActive = [1, 1, 1, 1, 1, 1, null];
    expect(own['a script reads, then writes'].ids).toEqual(whileActive);
    expect(own['a browser writes'].ids).toEqual(whileActive);
    expect(own['a browser reads'].ids).toEqual(rolling ? whileActive : [1, 1, 1, null, null, null, null]);
  });

  test("an action's own save() does not sign an active user out", async () => {
    const client = await mount(layer({ session: optionsWith(true) }));
    const browser = visitor(client, 'browser', STORIES['reads, then writes'].replace('cart', 'save'));
    await play([browser]);
    expect(browser.seen.ids).toEqual([1, 1, 1, 1, 1, 1, null]);
  });
});

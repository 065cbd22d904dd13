import { createHmac, randomBytes, randomInt, randomUUID } from 'node:crypto';
import express from 'express';
import fc from 'fast-check';
import { Controller } from 'piko-express';
import { compareRoutes } from 'piko-express/testing';
import { check } from '../../properties/seeded';
import { site } from '../../support/site';

/** Compares two functions that answer with `res`. */
function compareAnswers(old, moved = old, options = {}) {
  class PostController extends Controller {
    viewAction() {
      moved(this.request.res);
      return this.request.res;
    }
  }
  const app = express()
    .use(site({ post: PostController }, { routes: { '/posts/:id': 'site/post/view' } }))
    .all('/posts/:id', (_req, res) => old(res));
  return compareRoutes(app, { requests: ['/posts/1'], ...options });
}

async function verdictOn(old, moved, options) {
  const { same, unproven } = await compareAnswers(old, moved, options);
  return !same ? 'different' : unproven.length > 0 ? 'unproven' : 'same';
}

const json = (make) => (res) => res.json({ value: make() });
const rawJson = (make) => (res) => res.type('json').send(`{"value":${make()}}`);
const page = (make) => (res) => res.send(`<p title="${make()}">Hello</p>`);
const header = (make) => (res) => res.set('X-Value', String(make())).end();
const cookie = (make) => (res) => res.cookie('value', make()).end();
const PLACES = Object.entries({ json, page, header, cookie });

const hex = (bytes = 16) => randomBytes(bytes).toString('hex');
const counter =
  (next, step = 1) =>
  () =>
    (next += step);
const inTurn = (...values) => {
  const next = counter(-1);
  return () => values[next() % values.length];
};
const jwt = (claims) => {
  const text = [{ alg: 'HS256' }, claims].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'));
  return [...text, createHmac('sha256', 'test').update(text.join('.')).digest('base64url')].join('.');
};
const clock = counter(Date.UTC(2030, 11, 31, 23, 59, 59), 7);
const id = counter(95);
const longId = counter(1234567890123456789n, 1n);

const NOISE = {
  time: () => new Date(clock()).toISOString(),
  httpDate: () => new Date(clock()).toUTCString(),
  epoch: clock,
  uuid: randomUUID,
  duration: () => `${randomInt(1, 20_000) / 1000}ms`,
  hex,
  base64: () => randomBytes(randomInt(24, 30)).toString('base64'),
  csrf: () => `${randomBytes(6).toString('base64url')}-${randomBytes(20).toString('base64url')}`,
  sessionId: () => `s:${randomBytes(24).toString('base64url')}.${randomBytes(32).toString('base64').slice(0, -1)}`,
  jwt: () => jwt({ sub: 7, iat: Math.floor(clock() / 1000), jti: randomUUID() }),
  id,
  longId: () => String(longId()),
  signedUrl: () => `https://cdn.test/${hex(8)}/7.pdf?sig=${encodeURIComponent(randomBytes(32).toString('base64'))}`,
};

it.each(PLACES)('times, tokens and rising ids are noise in %s', async (_name, place) => {
  const requests = ['/posts/1', '/posts/2', '/posts/3'];
  for (const [name, make] of Object.entries(NOISE))
    expect([name, await verdictOn(place(make), place(make), { requests })]).toEqual([name, 'same']);
});

it.each([
  ['a name', inTurn('Ada Lovelace', 'Mary Ann Evans', 'Alan Turing')],
  ['a name in a sentence', inTurn('Served by Ada Lovelace', 'Served by Mary Ann Evans', 'Served by Alan Turing')],
  ['a generated password', inTurn('a1(b;c2', 'x=9y<z', 'q7(r;s8')],
  ['a key', () => ({ [randomUUID()]: { title: 'Tea' } })],
  ['a list that grows', ((rows) => () => (rows.push({ id: id(), at: NOISE.time(), title: 'Tea' }), rows))([])],
])('%s that varies in JSON is noise', async (_name, make) => {
  expect(await verdictOn(json(make))).toBe('same');
});

describe.each(PLACES)('beside noise in %s', (_name, place) => {
  it.each([
    ['a host', () => `https://cdn.test/7.pdf?sig=${hex()}`, () => `https://undefined/7.pdf?sig=${hex()}`],
    ['a file after a token', () => `/files/${hex()}/7.pdf`, () => `/files/${hex()}/8.pdf`],
    ['a name between tokens', () => `/${hex()}/small/${hex()}`, () => `/${hex()}/large/${hex()}`],
    ['a longer path', () => `/orders/${id()}`, () => `/orders/${id()}/edit`],
    ['a missing value', () => `order-${hex()}`, () => 'order-undefined'],
    ['a UUID that became a number', randomUUID, () => '7'],
    ['a token that is cut short', NOISE.base64, () => 'x'],
    ['a time that is an hour off', NOISE.time, () => new Date(clock() + 3_600_000).toISOString()],
    ['a time in another unit', clock, () => Math.floor(clock() / 1000)],
    ['a claim', () => jwt({ role: 'user', jti: hex() }), () => jwt({ role: 'admin', jti: hex() })],
  ])('%s is found', async (_change, old, moved) => {
    expect(await verdictOn(place(old), place(moved))).toBe('different');
  });
});

it('finds a random change to any part that did not vary', () => {
  const word = fc.stringMatching(/^[a-z]{3,8}$/);
  const noise = fc.constantFrom('time', 'uuid', 'hex', 'id', 'duration', 'jwt');
  const parts = fc.array(fc.tuple(word, noise), { minLength: 1, maxLength: 3 });
  // Not `_` or `-`, since nothing can tell those from the end of a JWT's signature.
  const mark = fc.constantFrom('/', ' ', '&', ', ', ':', '|');
  const property = fc.asyncProperty(
    fc.constantFrom(...PLACES.map(([name]) => name)),
    parts,
    mark,
    fc.nat(),
    word,
    async (name, list, between, index, other) => {
      const at = index % list.length;
      fc.pre(list[at][0] !== other);
      const place = Object.fromEntries(PLACES)[name];
      const answer = (each) => place(() => each.flatMap(([fixed, kind]) => [fixed, NOISE[kind]()]).join(between));
      expect(await verdictOn(answer(list))).toBe('same');
      expect(await verdictOn(answer(list), answer(list.with(at, [other, list[at][1]])))).toBe('different');
    },
  );
  return check(property, 40);
}, 60_000);

describe('what cannot be compared', () => {
  const pdf = (make) => (res) => res.type('pdf').send(Buffer.from(make()));
  const text = (make) => (res) => res.send(make());

  it.each([
    ['a PDF that differs on every send', pdf(() => randomBytes(200)), pdf(() => 'x')],
    ['a PDF that is valid text', pdf(() => `%PDF-${hex()}`), pdf(() => `%PDF-${hex()}`)],
    ['a text with no fixed word', text(inTurn('Be brief', 'Less is more')), text(() => 'Go')],
    ['a value that only one old answer has', json(inTurn(null, { by: 'Ada' })), json(() => ({ by: 'Eve' }))],
  ])('%s is unproven', async (_name, old, moved) => {
    expect(await compareAnswers(old, moved)).toMatchObject({
      proven: false,
      differences: [],
      unproven: [{ path: '/posts/:id', reason: expect.stringMatching(/^body.* cannot be compared/) }],
    });
  });

  it('stays unproven although another request is the same, unless it is ignored', async () => {
    const answer = (res) => pdf(() => (res.req.url === '/posts/1' ? randomBytes(200) : 'fixed'))(res);
    const requests = ['/posts/1', '/posts/2'];
    expect(await verdictOn(answer, answer, { requests })).toBe('unproven');
    expect(await verdictOn(answer, answer, { requests, ignore: ['body'] })).toBe('same');
  });

  it('is different when the new value is of a kind that neither old one had', async () => {
    expect(await verdictOn(json(inTurn(null, 'Ada')), json(id))).toBe('different');
  });
});

it('keeps every digit of a long number', async () => {
  const exact = rawJson(() => '1234567890123456789');
  const rounded = json(() => Number('1234567890123456789'));
  expect((await compareAnswers(exact, rounded)).differences).toMatchObject([
    { where: 'body.value', before: '(number 1234567890123456789)', after: 1234567890123456800 },
  ]);
  const verdictAgainst = (old, moved) => verdictOn(rawJson(old), rawJson(moved));
  expect(await verdictAgainst(inTurn('1234567890123456789'), inTurn('"1234567890123456789"'))).toBe('different');
  expect(await verdictAgainst(inTurn('1.50000000000000000'), inTurn('1.5'))).toBe('same');
  expect(await verdictAgainst(longId, longId)).toBe('same');
  const rising = counter(1234567890123456789n, 1n);
  expect(await verdictAgainst(rising, () => Number(rising()))).toBe('different');
});

it.each([
  [undefined, 'value=undefined'],
  ['de', 'value=*** (another value)'],
])("finds a cookie's value that became %s, and does not show it", async (value, after) => {
  const { differences } = await compareAnswers(cookie(inTurn('fr')), cookie(inTurn(value)));
  expect(differences).toMatchObject([{ where: 'header set-cookie', before: 'value=***', after }]);
});

describe.each([
  ['names', (names) => json(names)],
  ['records', (names) => json(() => names().map((name, rank) => ({ rank, name, id: hex() })))],
  ['lines', (names) => (res) => res.send(names().join('\n'))],
  ['elements', (names) => (res) => res.send(`<ul id="${hex()}"><li>${names().join('</li><li>')}</li></ul>`)],
])('the order of %s', (_name, list) => {
  const orders = (...texts) => list(inTurn(...texts.map((text) => text.split(' '))));

  it('is noise when the old answers differ in it', async () => {
    expect(await verdictOn(orders('ant bee cat', 'cat ant bee'), orders('bee cat ant'))).toBe('same');
  });

  it('is noise when the first old answers agree by chance', async () => {
    expect(await verdictOn(orders('ant bee', 'ant bee', 'bee ant'), orders('bee ant'))).toBe('same');
  });

  it.each(['bee cow ant', 'bee ant', 'bee ant ant'])('does not hide the other items of "%s"', async (moved) => {
    expect(await verdictOn(orders('ant bee cat', 'cat ant bee'), orders(moved))).toBe('different');
  });

  it('is a difference when the old order is fixed', async () => {
    expect(await verdictOn(orders('ant bee cat'), orders('cat bee ant'))).toBe('different');
  });

  it('is unproven for a write that cannot be repeated', async () => {
    const options = { requests: ['POST /posts/1'], writes: true };
    const { same, unproven } = await compareAnswers(orders('ant bee'), orders('bee ant'), options);
    expect([same, unproven]).toMatchObject([true, [{ reason: expect.stringContaining('cannot be compared') }]]);
  });
});

it('finds a changed field in a list whose order varies', async () => {
  const [tea, jam] = [
    { name: 'Tea', price: 4 },
    { name: 'Jam', price: 3 },
  ];
  const moved = json(() => [jam, { ...tea, price: 3 }]);
  const { differences } = await compareAnswers(json(inTurn([tea, jam], [jam, tea])), moved);
  expect(differences).toMatchObject([{ where: 'body.value.0.price', before: 4, after: 3 }]);
});

it.each([
  [{ token: 482913 }, { token: '***' }],
  [
    { privateKey: 'hush', count: 3 },
    { privateKey: '***', count: 3 },
  ],
  ['postgres://app:hu@sh@db.test:5432/shop', 'postgres://app:***@db.test:5432/shop'],
  ['redis://:hush@cache.test', 'redis://:***@cache.test'],
  ['password=hush host=db.test', 'password=*** host=db.test'],
  ['<script>start({"token":482913})</script>', '<script>start({"token":***})</script>'],
  ['-----BEGIN PRIVATE KEY-----\nhush\n-----END', '-----BEGIN PRIVATE KEY-----***-----END'],
  ['http://shop.test:8080/@ada', 'http://shop.test:8080/@ada'],
])('shows %j as %j', async (value, after) => {
  const { differences } = await compareAnswers(json(inTurn(null)), json(inTurn(value)));
  expect(differences).toMatchObject([{ after }]);
});

import { compareRoutes } from 'piko-express/testing';
import { shop } from './shop';

const requests = [
  'POST /logout',
  '/items/1',
  '/api/items?page=2',
  { method: 'POST', url: '/items', body: { name: 'Jam', price: 3 } },
];

async function compareShop(planted, options = {}, config = {}) {
  const { app, headers, seed } = await shop(planted, config);
  return compareRoutes(app, { requests, headers, writes: true, reset: seed, ...options });
}

const PROVEN = { same: true, proven: true, differences: [], unproven: [], calls: [] };

it('finds nothing in a faithful move with timestamps, nonces, CSRF tokens and a logout', async () => {
  expect(await compareShop({})).toEqual(PROVEN);
});

const has = expect.stringContaining;
it.each([
  ['a lost guard', { guarded: false }, { url: '/items/1', guest: true, where: 'status', before: 401, after: 200 }],
  ['a status', { status: 203 }, { guest: false, where: 'status', before: 200, after: 203 }],
  ['a price', { price: (n) => n + 1 }, { where: 'body.items.0.price', before: 4, after: 5 }],
  ['a type', { price: String }, { where: 'body.items.0.price', before: 4, after: '4' }],
  ['absent noise', { stamp: () => ({}) }, { where: 'body.meta.at', after: undefined }],
  ['a word beside noise', { heading: 'Tee' }, { where: 'body', before: has('>Tea<'), after: has('>Tee<') }],
  ['a word in a noisy URL', { link: 'show' }, { where: 'body', before: has('/drafts/***/edit'), after: has('/show') }],
  ['an empty token', { csrf: () => '' }, { where: 'body', after: has('value=""') }],
  ['an undefined token', { csrf: () => undefined }, { where: 'body' }],
  ['caching', { cache: 'public, max-age=60' }, { where: 'header cache-control', after: 'max-age=60, public' }],
  ['a cookie flag', { cookie: { maxAge: 3_600_000 } }, { where: 'header set-cookie', before: has('httponly') }],
  ['a lifetime', { cookie: { httpOnly: true, maxAge: 60_000 } }, { where: 'header set-cookie', after: has('=60;') }],
])('finds %s, and nothing else', async (_name, planted, difference) => {
  const { same, differences } = await compareShop(planted);
  expect(same).toBe(false);
  expect(differences.length).toBeGreaterThan(0);
  for (const found of differences) expect(found).toMatchObject(difference);
});

it('finds a logout that does nothing, in the cookie and in the session', async () => {
  expect((await compareShop({ logsOut: false })).differences).toMatchObject([
    { method: 'POST', where: 'header set-cookie', after: undefined },
    { method: 'POST', where: 'session.user', before: undefined, after: 'ada' },
  ]);
});

it('finds another redirect, though the id in it is noise', async () => {
  const { differences } = await compareShop({ target: '/things' }, { reset: undefined });
  expect(differences).toContainEqual(
    expect.objectContaining({ where: 'header location', before: '/items/***', after: '/things/3' }),
  );
});

it('switches every layer, whatever "when" says', async () => {
  for (const when of [() => false, () => true]) {
    const { differences } = await compareShop({ heading: 'Tee', price: () => 0 }, {}, { when });
    expect(new Set(differences.map(({ where }) => where))).toEqual(new Set(['body', 'body.items.0.price']));
  }
});

it('leaves out what "ignore" names', async () => {
  const planted = { price: () => 0, cache: 'no-store' };
  expect(await compareShop(planted, { ignore: ['body.items.*.price', 'header Cache-Control'] })).toEqual(PROVEN);
  expect((await compareShop(planted, { ignore: ['body.item', 'header cache-control'] })).same).toBe(false);
});

it('writes nothing unless asked, and makes its own requests', async () => {
  const { app, headers, Item } = await shop();
  const reason = 'writes are not sent unless asked for';
  const unproven = ['/items', '/logout'].map((path) => ({ method: 'POST', path, reason }));
  expect(await compareRoutes(app, { requests, headers })).toEqual({ ...PROVEN, proven: false, unproven });
  expect(await compareRoutes(app, { headers })).toEqual({ ...PROVEN, proven: false, unproven });
  expect(await Item.count()).toBe(1);
});

it('does not take two refusals for proof', async () => {
  const { unproven } = await compareShop({}, { headers: {}, requests: ['/items/1'] });
  expect(unproven).toContainEqual({ method: 'GET', path: '/items/:id', reason: has('401') });
  expect(unproven).toContainEqual({ method: 'GET', path: '/api/items', reason: 'no request was for it' });
});

it('leaves the session signed in', async () => {
  const { app, client, headers } = await shop();
  await compareRoutes(app, { requests: ['POST /logout'], headers, writes: true });
  await client.get('/items/1').set(headers).expect(200, /ada/);
});

it('repeats no cookie and no token', async () => {
  const { app, headers } = await shop({ heading: 'Tee', cookie: {} });
  const result = await compareRoutes(app, { requests: ['/items/1?access-token=letmein&page=2'], headers });
  const line = (word) => `<h1>${word}</h1><input name="_csrf" value="***"><time>`;
  expect(result.differences).toMatchObject([
    { url: '/items/1?access-token=***&page=2', where: 'header set-cookie', after: 'seen=***; path=/' },
    { before: has(line('Tea')), after: has(line('Tee')) },
  ]);
});

import { DEMO, signedIn, startExample } from '../support/example';
import { onEachExample } from './databases';

const POSTS = '/api/v1/posts';
const draft = { title: 'From the API', body: 'Text' };
const askForToken = (site, password = DEMO.password) => site.post('/api/v1/token').auth(DEMO.username, password);

async function newToken(site) {
  const { body } = await askForToken(site).expect(200).expect('Cache-Control', 'no-store');
  return { Authorization: `Bearer ${body.token}` };
}

onEachExample((example) => {
  test('anyone may read, page and sort the posts', async () => {
    const ids = async (query) => (await example.site.get(POSTS + query).expect(200)).body.map(({ id }) => id);
    expect(await ids('')).toEqual([3, 2, 1]);
    expect(await ids('?sort=createdAt&per-page=2')).toEqual([1, 2]);
    await example.site.get(`${POSTS}/1`).expect(200, /One line to begin/);
    await example.site.get(`${POSTS}/99`).expect(404, /E_RECORD_NOT_FOUND/);
  });

  test('a token from the password writes posts that both halves show', async () => {
    const { site } = example;
    const token = await newToken(site);
    const { body, headers } = await site.post(POSTS).set(token).send(draft).expect(201);
    await site.get(headers.location).expect(200, /From the API/);
    const url = `${POSTS}/${body.id}`;
    await site
      .patch(url)
      .set(token)
      .send({ title: '' })
      .expect(422, [{ field: 'title', message: 'Enter a title.' }]);
    await site.patch(url).set(token).send({ title: 'Renamed' }).expect(200);
    for (const path of ['/blog', '/legacy/archive']) await site.get(path).expect(200, /Renamed/);
    await site.delete(url).set(token).expect(204);
    await site.get(url).expect(404);
  });

  test('another account may write a post, but not delete it', async () => {
    const { site, db } = example;
    const account = { username: 'other', passwordHash: '', authKey: 'other-key', accessToken: 'other-token' };
    await db.getQueryInterface().bulkInsert('account', [account]);
    const other = { Authorization: 'Bearer other-token' };
    const url = `${POSTS}/${(await site.post(POSTS).set(other).send(draft).expect(201)).body.id}`;
    await site.delete(url).set(other).expect(403);
    const demo = await newToken(site);
    await site.delete(url).set(demo).expect(204);
  });

  test('a new token ends the one before, and letter case counts', async () => {
    const { site } = example;
    const [old, current] = [await newToken(site), await newToken(site)];
    await site.get(POSTS).set(old).expect(401);
    await site.get(POSTS).set('Authorization', current.Authorization.toUpperCase()).expect(401);
    await site.get(POSTS).set(current).expect(200);
  });

  test("the site's login opens nothing in the API, which sets no cookie", async () => {
    const browser = await signedIn(example.site, { remember: '1' });
    const answers = [
      await browser.post(POSTS).send(draft).expect(401),
      await browser.put(`${POSTS}/1`).send(draft).expect(401),
      await browser.delete(`${POSTS}/1`).expect(401),
      await browser.post('/api/v1/token').expect(401),
      await askForToken(example.site).expect(200),
    ];
    for (const { headers } of answers) expect(headers).not.toHaveProperty('set-cookie');
  });
});

describe('the limits', () => {
  let site, token;
  beforeAll(async () => {
    site = await startExample();
    token = await newToken(site);
  });
  afterAll(() => site?.stop());

  const countOf = async (status, calls, call) =>
    (await Promise.all(Array.from({ length: calls }, call))).filter((response) => response.status === status).length;

  test('count an account apart from guests', async () => {
    expect(await countOf(200, 65, () => site.get(POSTS).set(token))).toBe(60);
    await site.get(POSTS).set(token).expect(429).expect('Retry-After', /^\d+$/);
    await site.get(POSTS).expect(200);
  });

  test('count wrong passwords, and then refuse the right one too', async () => {
    expect(await countOf(401, 12, () => askForToken(site, 'wrong'))).toBe(9);
    await askForToken(site).expect(429);
  });
});

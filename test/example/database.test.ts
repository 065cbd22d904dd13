import { QueryTypes, UniqueConstraintError } from 'sequelize';
import { accountOn, DEMO, PRODUCTION, signedIn } from '../support/example';
import { onEachExample } from './databases';

const TEXT = `Zoë's 🎉 $1`;

onEachExample((example) => {
  const select = (sql) => example.db.query(sql, { type: QueryTypes.SELECT });
  const page = async (path) => (await example.site.get(path).expect(200)).text;
  const submit = (path, form = {}) => editor.post(path).type('form').send(form);
  let editor;
  beforeAll(async () => {
    editor = await signedIn(example.site);
  });

  test('is seeded on its first start', async () => {
    await example.site.get('/legacy/status').expect(200, { status: 'ok', posts: 3, messages: 0 });
    expect(await page('/blog/posts/1')).toContain('January 12, 2026');
  });

  test('stores a contact message as it was typed', async () => {
    await submit('/contact', { name: TEXT, email: 'zoe@example.com', body: TEXT }).expect(302);
    expect(await select('SELECT name, body FROM message')).toEqual([{ name: TEXT, body: TEXT }]);
  });

  test('shows what a record has saved on the page of the old model', async () => {
    await submit('/blog/admin/posts/new', { title: 'New 🎉', body: TEXT }).expect(302);
    await submit('/blog/admin/posts/2/edit', { title: 'Edited', body: '€'.repeat(20_000) }).expect(302);
    expect(await page('/legacy/archive')).toMatch(/>New 🎉<.*>Edited</s);
  });

  test.each([
    ['/contact', { name: 'x'.repeat(101), email: 'a@b', body: 'Text' }],
    ['/contact', { name: 'Name', email: `a@${'b'.repeat(253)}`, body: 'Text' }],
    ['/contact', { name: 'Name', email: 'a@b', body: 'x'.repeat(70_000) }],
    ['/contact', { name: 'a\0b', email: 'a@b', body: 'Text' }],
    ['/blog/admin/posts/new', { title: 'Title', body: 'x'.repeat(70_000) }],
    ['/blog/admin/posts/new', { title: 'a\0b', body: 'Text' }],
  ])('refuses at %s what a column cannot hold (%#)', async (path, form) => {
    const before = await page('/legacy/status');
    await submit(path, form).expect(422);
    expect(await page('/legacy/status')).toBe(before);
  });

  test('has no post under an id too large for its column', async () => {
    await example.site.get('/blog/posts/99999999999').expect(404);
  });

  test('keeps its data through a restart, and seeds nothing again', async () => {
    await submit('/blog/admin/posts/3/delete').expect(302);
    const before = [await page('/legacy/status'), await page('/blog')];
    await example.restart();
    expect([await page('/legacy/status'), await page('/blog')]).toEqual(before);
    await example.site.get('/blog/posts/3').expect(404);
  });

  test('stores a hash of the password, and finds a user name by its exact spelling', async () => {
    const [account] = await select('SELECT * FROM account');
    expect(account).toMatchObject({ passwordHash: expect.stringMatching(/^\$scrypt\$/), accessToken: null });
    await example.site
      .post('/login')
      .send({ ...DEMO, username: 'DEMO' })
      .expect(422);
  });

  test('lets many accounts have no access token, but no two the same', async () => {
    const add = (username, accessToken) =>
      example.db.getQueryInterface().bulkInsert('account', [{ username, accessToken, passwordHash: '', authKey: '' }]);
    await add('a', null);
    await add('b', 'token');
    await expect(add('c', 'token')).rejects.toThrow(UniqueConstraintError);
  });

  test('keeps a login through a restart, until the password changes', async () => {
    const { headers } = await example.site
      .post('/login')
      .send({ ...DEMO, remember: true })
      .expect(302);
    const cookies = headers['set-cookie'].map((cookie) => cookie.split(';')[0]);
    const visit = (sent) => example.site.get('/legacy/archive').set('Cookie', sent).expect(200);
    await example.restart();
    expect(accountOn(await visit(cookies.filter((cookie) => cookie.startsWith('piko.sid='))))).toBe('demo');
    await example.restart({ ACCOUNT_PASSWORD: PRODUCTION.ACCOUNT_PASSWORD });
    expect(accountOn(await visit(cookies))).toBeUndefined();
    await example.site.post('/login').send(DEMO).expect(422);
  });
});

import { accountOn, DEMO, signedIn, startExample } from '../support/example';

let site;
beforeAll(async () => {
  site = await startExample();
});
afterAll(() => site?.stop());

const BOTH_HALVES = ['/blog', '/legacy/archive'];
const logIn = (client, form = {}) =>
  client
    .post('/login')
    .type('form')
    .send({ ...DEMO, ...form });
const cookie = ({ headers }, name) => headers['set-cookie']?.find((line) => line.startsWith(`${name}=`))?.split(';')[0];

describe('signing in', () => {
  test('works with the credentials that the page shows', async () => {
    const { text } = await site.get('/login').expect(200);
    const [username, password] = [...text.matchAll(/id="demo-\w+">([^<]+)/g)].map(([, value]) => value);
    await logIn(site, { username, password }).expect(302).expect('Location', '/en/blog');
  });

  test.each(BOTH_HALVES)('shows on %s for that browser alone, until it signs out', async (path) => {
    const browser = await signedIn(site, { remember: '1' });
    expect(accountOn(await browser.get(path).expect(200))).toBe('demo');
    expect(accountOn(await site.get(path).expect(200))).toBeUndefined();
    await browser.post('/logout').expect(302);
    expect(accountOn(await browser.get(path).expect(200))).toBeUndefined();
  });

  test.each([
    [{ password: 'mistyped' }, 'The user name or the password is wrong.'],
    [{ username: 'nobody' }, 'The user name or the password is wrong.'],
    [{ username: '' }, 'Enter your user name.'],
    [{ password: '' }, 'Enter your password.'],
    [{ username: ['demo', 'demo'] }, 'username must be'],
  ])('is refused with %j, and the password is not sent back', async (form, error) => {
    const { text, headers } = await logIn(site, form).expect(422);
    expect(text).toContain(error);
    expect(text).toContain('type="password" value=""');
    expect(headers['set-cookie']).toBeUndefined();
  });

  test.each(BOTH_HALVES)('is remembered on %s once the session has gone', async (path) => {
    const remembered = cookie(await logIn(site, { remember: '1' }), '_identity');
    expect(accountOn(await site.get(path).set('Cookie', remembered))).toBe('demo');
  });

  test('is not remembered unless asked', async () => {
    expect(cookie(await logIn(site).expect(302), '_identity')).toBeUndefined();
  });
});

describe('the admin pages', () => {
  test.each([
    ['get', '/blog/admin', '/en/login'],
    ['get', '/fr/blog/admin/posts/new', '/fr/login'],
    ['post', '/blog/admin/posts/1/edit', '/en/login'],
    ['post', '/fr/blog/admin/posts/1/delete', '/fr/login'],
  ])('send a guest from %s %s to %s', async (method, path, login) => {
    await site[method](path).expect(302).expect('Location', login);
    await site.get('/blog/posts/1').expect(200);
  });

  test('get their visitor back after the sign-in, once', async () => {
    const browser = site.browser();
    await browser.get('/fr/blog/admin/posts/2/edit').expect(302);
    await logIn(browser).expect('Location', '/fr/blog/admin/posts/2/edit');
    await browser.get('/login').expect('Location', '/en/blog');
  });
});

test.each(['/login', '/logout', '/contact', '/blog/admin/posts/1/delete'])(
  'a form on another site cannot post to %s',
  async (path) => {
    const browser = await signedIn(site);
    await browser
      .post(path)
      .set('Sec-Fetch-Site', 'cross-site')
      .send(DEMO)
      .expect(403, /<h1>Forbidden<\/h1>/);
    expect(accountOn(await browser.get('/blog/posts/1').expect(200))).toBe('demo');
  },
);

describe('cookies', () => {
  test.each(['/', '/login', '/fr/blog', '/legacy/archive', '/legacy/status'])(
    'a guest gets none on %s',
    async (path) => {
      expect((await site.get(path).expect(200)).headers['set-cookie']).toBeUndefined();
    },
  );

  test('the status route starts no session for a remembered visitor, as a page does', async () => {
    const remembered = cookie(await logIn(site, { remember: '1' }), '_identity');
    const visit = (path) => site.get(path).set('Cookie', remembered).expect(200);
    expect((await visit('/legacy/status')).headers['set-cookie']).toBeUndefined();
    expect(cookie(await visit('/legacy/archive'), 'piko.sid')).toBeDefined();
  });
});

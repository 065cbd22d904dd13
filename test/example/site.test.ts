import { PRODUCTION, signedIn, startExample } from '../support/example';

let site;
let editor;
beforeAll(async () => {
  site = await startExample(PRODUCTION);
  editor = await signedIn(site, { password: PRODUCTION.ACCOUNT_PASSWORD });
});
afterAll(() => site?.stop());

const PIKO = 'comes from a Piko controller';
const EXPRESS = 'comes from an old Express route';
const messageCount = async () => (await site.get('/legacy/status').expect(200)).body.messages;

describe('the server', () => {
  test('listens on loopback and prints its address', () => {
    expect(site.output()).toMatch(/^Listening on http:\/\/127\.0\.0\.1:[1-9]\d*$/m);
  });

  test.each([
    ['SESSION_SECRET', ''],
    ['ACCOUNT_PASSWORD', 'halfway-demo'],
  ])('refuses to start in production when %s is %j', async (name, value) => {
    await expect(startExample({ ...PRODUCTION, [name]: value })).rejects.toThrow(`In production, set ${name}`);
  });

  test('shows no password in production', async () => {
    const { text } = await site.get('/login').expect(200);
    expect(text).not.toMatch(new RegExp(`Demo account|${PRODUCTION.ACCOUNT_PASSWORD}`));
  });

  test('says so when its port is taken', async () => {
    await expect(startExample({ PORT: new URL(site.url).port })).rejects.toThrow('EADDRINUSE');
  });
});

describe('the two halves', () => {
  test.each([
    ['/', 200, 'Home', PIKO],
    ['/contact', 200, 'Contact', PIKO],
    ['/blog', 200, 'Blog', PIKO],
    ['/blog/posts/1', 200, 'One line to begin', PIKO],
    ['/blog/admin', 200, 'Manage posts', PIKO],
    ['/blog/admin/posts/new', 200, 'New post', PIKO],
    ['/blog/admin/posts/1/edit', 200, 'Edit post', PIKO],
    ['/blog/posts/999', 404, 'Not Found', PIKO],
    ['/blog/posts/abc', 400, 'Bad Request', PIKO],
    ['/legacy/archive', 200, 'Archive', EXPRESS],
    ['/nowhere', 404, 'Page not found', EXPRESS],
    ['/site/default/error', 404, 'Page not found', EXPRESS],
  ])('%s answers %i with a styled page titled "%s"', async (path, status, title, origin) => {
    const { text } = await editor.get(path).expect(status).expect('Content-Type', /html/);
    expect(text).toContain(`<title>${title} · Halfway</title>`);
    expect(text).toContain(origin);
    const [, stylesheet] = /href="([^"]+\.css)"/.exec(text);
    await site.get(stylesheet).expect(200).expect('Content-Type', /css/);
  });

  test('the old status route answers in JSON', async () => {
    await site
      .get('/legacy/status')
      .expect(200)
      .expect('Content-Type', /json/)
      .expect(/"status":"ok"/);
  });

  test('the error page shows the message of an HttpException', async () => {
    await site.get('/blog/posts/999').expect(404, /Post not found\./);
  });

  test('a malformed body gets the error page', async () => {
    await site
      .post('/contact')
      .type('json')
      .send('{')
      .expect(400, /Error 400/);
  });
});

describe('the contact form', () => {
  const valid = { name: 'Visitor', email: 'visitor@example.com', body: 'Hello' };
  const send = (form) => site.post('/contact').type('form').send(form);

  test('keeps a valid message and thanks the sender', async () => {
    const before = await messageCount();
    const { headers } = await send(valid).expect(302);
    await site.get(headers.location).expect(200, /Thank you/);
    expect(await messageCount()).toBe(before + 1);
  });

  test.each([
    [{ ...valid, name: ' ' }, ['name']],
    [{ ...valid, email: 'visitor' }, ['email']],
    [{ ...valid, body: '' }, ['body']],
    [{ ...valid, name: ['a', 'b'] }, ['name']],
    [undefined, ['name', 'email', 'body']],
  ])('refuses %j with an error beside %j', async (form, fields) => {
    const before = await messageCount();
    const { text } = await send(form).expect(422);
    expect([...text.matchAll(/id="(\w+)-error">[^<]/g)].map(([, field]) => field)).toEqual(fields);
    expect(await messageCount()).toBe(before);
  });

  test('gives back what was typed, as text', async () => {
    const { text } = await send({ name: '"><b>', email: '', body: '</textarea>' }).expect(422);
    expect(text).toContain('value="&quot;&gt;&lt;b&gt;"');
    expect(text).toContain('>&lt;/textarea&gt;</textarea>');
  });
});

import supertest from 'supertest';

const post = (browser, path, fields) => browser.post(path).type('form').send(fields);

/** A step's check, made in a new browser against the restarted app. */
const inBrowser = (look) => (reader) => reader.serving((url) => look(supertest.agent(url)));

/** What the tutorial says that the reader sees after each section. */
export const SIGHTS = {
  'A login and a database': inBrowser((browser) => browser.get('/login').expect(200, /<form/)),
  '1. Add a module': inBrowser(async (browser) => {
    await browser.get('/board').expect(200, /<h1>Board<\/h1>/);
    await browser.get('/nothing').expect(404);
  }),
  '2. A record and its migration': (_reader, printed) => expect(printed).toMatch(/'migrated',\s+name: '001-create/),
  '3. A list': inBrowser((browser) => browser.get('/board').expect(200, /^\s*<p>Welcome to the board <i>admin/)),
  '4. A layout': inBrowser((browser) => browser.get('/board').expect(200, /<title>Notices<.*<h1>Notices<.*Welcome/s)),
  '5. A form and its errors': inBrowser(async (browser) => {
    await browser.get('/board').expect(200, /href="\/board\/new"/);
    await browser.get('/board/new').expect(200, /name="text" value="">\s*<button>/);
    await post(browser, '/board/new', { text: '' }).expect(422, /Write something\./);
    await post(browser, '/board/new', { other: '' }).expect(422, /Write something\./);
    await post(browser, '/board/new', { text: 'x'.repeat(141) }).expect(422, /value="x{141}".*Keep it short\./s);
    await post(browser, '/board/new', { text: '<Sofa>', author: 'admin' }).expect('Location', '/board');
    await browser.get('/board').expect(200, /&lt;Sofa&gt; <i>anonymous<.*Welcome/s);
  }),
  '6. A login guard': inBrowser(async (browser) => {
    await browser.get('/board').expect(200);
    await browser.get('/board/new').expect('Location', '/login');
    await post(browser, '/board/new', { text: 'Spam' }).expect('Location', '/login');
    await post(browser, '/login', { name: 'grace' }).expect('Location', '/board');
    await post(browser, '/board/new', { text: 'Spam' }).set('Sec-Fetch-Site', 'cross-site').expect(403);
    await post(browser, '/board/new', { text: 'Piano' }).expect('Location', '/board');
    const { text } = await browser.get('/board');
    expect(text).toContain('Piano <i>grace<');
    expect(text).not.toContain('Spam');
  }),
  '7. In French': inBrowser(async (browser) => {
    await browser.get('/fr/board').expect(200, /lang="fr".*Annonces.*href="\/fr\/board\/new">Nouvelle annonce/s);
    await browser
      .get('/board')
      .set('Accept-Language', 'fr')
      .expect(200, /Annonces/);
    await browser.get('/board').expect(200, /Notices/);
    await browser.get('/fr/board/new').expect('Location', '/login');
    await post(browser, '/login', { name: 'grace' });
    await post(browser, '/fr/board/new', { text: '' }).expect(422, /Écrivez quelque chose\./);
  }),
  '8. A test': (_reader, printed) => expect(printed).toMatch(/Tests +2 passed \(2\)|\bpass 2\n.*fail 0/),
};

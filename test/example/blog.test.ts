import { signedIn, startExample } from '../support/example';

let example;
let site;
beforeAll(async () => {
  example = await startExample({ IMPORT_KEY: 'a test key' });
  site = await signedIn(example);
});
afterAll(() => example?.stop());

const LISTS = ['/blog', '/blog/admin', '/legacy/archive'];
const page = async (path) => (await site.get(path).expect(200)).text;
const submit = (path, form) => site.post(path).type('form').send(form);

async function publish(title, more = {}) {
  const { headers } = await submit('/blog/admin/posts/new', { title, body: 'Text', ...more }).expect(302);
  const admin = headers.location.replace('/blog/', '/blog/admin/');
  return { view: headers.location, edit: `${admin}/edit`, remove: `${admin}/delete` };
}

test('a new post has its own page, with a paragraph for each blank line', async () => {
  const text = await page((await publish('Fresh', { body: 'One\r\n\r\nTwo' })).view);
  expect(text).toContain('<h1>Fresh</h1>');
  expect(text).toMatch(/<p>One<\/p>\s*<p>Two<\/p>/);
});

test.each(LISTS)('%s lists the newest post first, with its title as text', async (path) => {
  const { view } = await publish('<b>Bold</b>');
  const text = await page(path);
  expect(/href="(\/en\/blog\/posts\/\d+)"/.exec(text)[1]).toBe(view);
  expect(text).toContain('&lt;b&gt;Bold&lt;/b&gt;');
  expect(text).not.toContain('<b>');
});

test('an edit starts from the saved post and shows in both halves', async () => {
  const { view, edit } = await publish('Draft');
  expect(await page(edit)).toContain('value="Draft"');
  await submit(edit, { title: 'Final', body: 'Text' }).expect(302).expect('Location', view);
  for (const path of [view, ...LISTS]) expect(await page(path)).toContain('>Final<');
});

test.each([
  ['no title', { title: '', body: 'Changed' }, 'Enter a title.'],
  ['a long title', { title: 'x'.repeat(101), body: 'Changed' }, 'Keep the title to 100 characters.'],
  ['no text', { title: 'Changed', body: ' ' }, 'Write the post.'],
])('an edit with %s is refused and leaves the post alone', async (_name, form, error) => {
  const { view, edit } = await publish('Kept');
  const before = await page(view);
  expect((await submit(edit, form).expect(422)).text).toContain(error);
  expect(await page(view)).toBe(before);
});

test('a posted id does not overwrite another post', async () => {
  await publish('Another', { id: 1 });
  expect(await page('/blog/posts/1')).toContain('<h1>One line to begin</h1>');
});

test('a deleted post is gone from every page', async () => {
  const { view, edit, remove } = await publish('Short-lived');
  expect(await page('/blog/admin')).toContain(`action="${remove}"`);
  await site.post(remove).expect(302).expect('Location', '/en/blog/admin');
  for (const path of LISTS) expect(await page(path)).not.toContain('Short-lived');
  for (const path of [view, edit]) await site.get(path).expect(404);
  await site.post(remove).expect(404);
});

test('following a link deletes nothing', async () => {
  const { view, remove } = await publish('Safe');
  await site.get(remove).expect(404);
  expect(await page(view)).toContain('<h1>Safe</h1>');
});

describe('the import, which has moved with its guard and its upload', () => {
  const send = (key, path = '/blog/import') =>
    example
      .post(path)
      .set('X-Import-Key', key)
      .field('title', 'Imported')
      .attach('text', Buffer.from('From a file'), 'a.txt');

  test('makes a post of the file', async () => {
    const { body } = await send('a test key').expect(201);
    expect(await page(body.url)).toContain('<p>From a file</p>');
  });

  test.each(['/blog/import', '/fr/blog/import'])('refuses a wrong key at %s', async (path) => {
    await send('another key', path).expect(401, { error: 'Send the import key.' });
  });
});

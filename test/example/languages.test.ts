import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { signedIn, startExample } from '../support/example';

let site;
let editor;
beforeAll(async () => {
  site = await startExample();
  editor = await signedIn(site);
});
afterAll(() => site?.stop());

test.each([
  ['/', 'Accueil'],
  ['/contact', 'Contact'],
  ['/blog/admin', 'Gérer les articles'],
  ['/blog/posts/999', 'Introuvable'],
  ['/legacy/archive?from=blog', 'Archives'],
  ['/nowhere', 'Page introuvable'],
])('/fr%s is in French, and only its switcher leads to English', async (path, title) => {
  const { text } = await editor.get(`/fr${path}`).expect('Content-Language', 'fr');
  expect(text).toContain('<html lang="fr">');
  expect(text).toContain(`<title>${title} · Halfway</title>`);
  const links = [...text.matchAll(/<(?:a|form) [^>]*(?:href|action)="([^"]+)"/g)].map(([, url]) => url);
  expect(links.filter((url) => !url.startsWith('/fr/') && url !== '/legacy/status')).toEqual([`/en${path}`]);
});

test.each([
  ['/blog', 'fr'],
  ['/legacy/archive', 'fr'],
  ['/en/blog', 'en'],
  ['/en/legacy/archive', 'en'],
])('a browser that prefers French gets %s in "%s"', async (path, language) => {
  const { text } = await site.get(path).set('Accept-Language', 'fr-CA,fr;q=0.9').expect(200);
  expect(text).toContain(`<html lang="${language}">`);
});

test('validation messages and dates follow the language', async () => {
  await site.post('/fr/contact').expect(422, /Saisissez votre nom\./);
  await site.get('/fr/blog').expect(200, /12 janvier 2026/);
});

test('every sentence of the site has a French translation', () => {
  const root = join(__dirname, '../../example');
  const french = JSON.parse(readFileSync(join(root, 'messages/fr.json'), 'utf8'));
  const sentences = ['layouts', 'legacy', 'modules/blog', 'modules/site']
    .flatMap((folder) => readdirSync(join(root, folder), { recursive: true }).map((file) => join(root, folder, file)))
    .filter((file) => /\.(ts|ejs)$/.test(file))
    .flatMap((file) => [...readFileSync(file, 'utf8').matchAll(/\b(?:__\('app', |t\()'([^']+)'/g)])
    .map(([, sentence]) => sentence);
  expect(sentences).toContain('Sign in');
  expect(sentences.filter((sentence) => !(sentence in french))).toEqual([]);
});

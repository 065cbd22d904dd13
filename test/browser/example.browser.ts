import { startExample } from '../support/example';
import { launchChromium } from './chromium';

let site, browser, page, problems;
beforeAll(async () => {
  site = await startExample();
  browser = await launchChromium();
});
afterAll(() => Promise.all([browser?.close(), site?.stop()]));

beforeEach(async () => {
  page = await browser.newPage({ baseURL: site.url, locale: 'en-US' });
  problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
});
afterEach(async () => {
  await page.close();
  expect(problems).toEqual([]);
});

/** Clicks a link or a button, and waits for the page that it leads to. */
const click = (role, name) =>
  Promise.all([page.waitForEvent('load'), page.getByRole(role, { name, exact: true }).first().click()]);

async function expectPage(path, heading, account = undefined) {
  expect({
    path: new URL(page.url()).pathname,
    heading: await page.textContent('h1'),
    account: (await page.locator('#account').allTextContents())[0],
  }).toEqual({ path, heading, account });
}

async function signIn() {
  await page.getByLabel('User name').fill(await page.textContent('#demo-username'));
  await page.getByLabel('Password').fill(await page.textContent('#demo-password'));
  await click('button', 'Sign in');
}

test('a visitor signs in, reads an old page, edits a post, switches language and signs out', async () => {
  await page.goto('/blog');
  await click('link', 'Admin');
  await expectPage('/en/login', 'Sign in');
  await signIn();
  await expectPage('/en/blog/admin', 'Manage posts', 'demo');

  await click('link', 'Archive');
  await expectPage('/en/legacy/archive', 'Archive', 'demo');

  await click('link', 'One line to begin');
  await click('link', 'Edit this post');
  await page.getByLabel('Title').fill('Un été 🎉');
  await click('button', 'Save post');
  await expectPage('/en/blog/posts/1', 'Un été 🎉', 'demo');

  await click('link', 'Français');
  await click('link', 'Archives');
  await expectPage('/fr/legacy/archive', 'Archives', 'demo');
  await click('link', 'Un été 🎉');
  await expectPage('/fr/blog/posts/1', 'Un été 🎉', 'demo');

  await click('button', 'Se déconnecter');
  await click('link', 'Archives');
  await expectPage('/fr/legacy/archive', 'Archives');
  await page.goto('/fr/blog/admin');
  await expectPage('/fr/login', 'Se connecter');
});

test('"Remember me" outlasts the session, until a sign-out on an old page', async () => {
  await page.goto('/login');
  await page.getByLabel('Remember me').check();
  await signIn();
  await page.context().clearCookies({ name: 'piko.sid' });
  await page.goto('/legacy/archive');
  await expectPage('/legacy/archive', 'Archive', 'demo');
  await click('button', 'Sign out');
  await page.goto('/blog/admin');
  await expectPage('/en/login', 'Sign in');
});

import i18next from 'i18next';
import { handle, LanguageDetector } from 'i18next-http-middleware';
import { Controller, fromExpress, inject } from 'piko-express';
import { __, I18n, I18nMiddleware } from 'piko-express/i18n';
import { mount } from '../support/http';
import { site } from '../support/site';

const resources = { en: { app: { hi: 'Hello' } }, de: { app: { hi: 'Hallo' } }, fr: { app: { hi: 'Salut' } } };
const change = (req, _res, next) => req.i18n.changeLanguage(req.query.to).then(() => next());

class PageController extends Controller {
  static filters = { change: fromExpress(change, { only: ['filtered'] }) };
  indexAction() {
    return { text: __('app', 'hi'), host: this.request.req.t('app:hi'), view: this.getView().language };
  }
  filteredAction() {
    return this.indexAction();
  }
  async ownAction({ to }) {
    await this.request.req.i18n.changeLanguage(to);
    return this.indexAction();
  }
  setAction({ to }) {
    inject(I18n).language = 'fr';
    return this.ownAction({ to });
  }
}

async function start(prefix) {
  const host = i18next.createInstance().use(LanguageDetector);
  await host.init({ resources, fallbackLng: 'en' });
  const layer = site(
    { page: PageController },
    {
      routes: { '/listed': [change, 'site/page/index'] },
      middleware: [new I18nMiddleware({ languages: ['en', 'de', 'fr'], prefix })],
      components: { i18n: { class: I18n, i18next: host } },
    },
  );
  return mount(handle(host), layer);
}

describe.each([true, false])('with prefix: %s, req.i18n.changeLanguage() holds for its request', (prefix) => {
  it.each([
    ["a route's middleware", '/listed'],
    ['a filter', '/site/page/filtered'],
    ['an action', '/site/page/own'],
  ])('in %s', async (_where, path) => {
    const client = await start(prefix);
    const pages = ['de', 'en', 'fr'].map((to) => {
      const text = resources[to].app.hi;
      const request = client.get(`${path}?to=${to}`).set('Accept-Language', 'en');
      return request.expect(200, { text, host: text, view: to }).expect('Content-Language', to);
    });
    await Promise.all(pages);
  });
});

it.each([
  ['a prefix', '/fr/listed?to=de'],
  ['a language that was set', '/site/page/set?to=de'],
  ['Accept-Language, if the new language is not on offer,', '/listed?to=es'],
])('%s wins over changeLanguage()', async (_what, path) => {
  const { body } = await (await start(true)).get(path).set('Accept-Language', path.endsWith('es') ? 'fr' : 'en');
  expect(body).toMatchObject({ text: 'Salut', view: 'fr' });
});

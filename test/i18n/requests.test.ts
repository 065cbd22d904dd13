import { setTimeout as sleep } from 'node:timers/promises';
import i18next from 'i18next';
import Backend from 'i18next-fs-backend';
import { handle, LanguageDetector } from 'i18next-http-middleware';
import {
  AfterUriBuiltEvent,
  Controller,
  inject,
  Model,
  ModularApplication,
  Module,
  pikoRouter,
  Router,
} from 'piko-express';
import { __, I18n, I18nMiddleware } from 'piko-express/i18n';
import { folderWith } from '../support/files';
import { clientFor, mount } from '../support/http';

const WORDS = {
  en: ['Hello', 'Required', 'Menu', 'Bye'],
  fr: ['Salut', 'Requis', 'Carte', 'Adieu'],
  pl: ['Cześć', 'Wymagane', 'Spis', 'Pa'],
};

const catalogue = ([hello, required, menu, bye]) =>
  JSON.stringify({ 'Hello {name}': `${hello} {name}`, Required: required, Menu: menu, Bye: bye });

const basePath = folderWith({
  'messages/fr.json': catalogue(WORDS.fr),
  'messages/pl.json': catalogue(WORDS.pl),
  'layouts/main.ejs': '<%= this.language %>|<%= __("app", "Menu") %>|<%- content %>',
  'modules/site/views/default/index.ejs':
    '<%= __("app", "Hello {name}", { name }) %>|<%= error %>|<%= bye %>|<%= this.getUrl("site/default/index") %>',
  'modules/site/views/default/switch.ejs': '<%- languageUrl("pl") %>',
});

class Form extends Model {
  validate() {
    this.setError('name', __('app', 'Required'));
  }
}

class Farewell {
  say = () => __('app', 'Bye');
}

class DefaultController extends Controller {
  async indexAction({ name = 'Ada' }) {
    await sleep(Math.random() * 5);
    const form = new Form();
    form.isValid();
    return this.render('index', { name, error: form.getErrors().name, bye: inject(Farewell).say() });
  }
  switchAction() {
    this.layout = false;
    return this.render('switch');
  }
  basketAction() {
    return [__('shop', 'Basket')];
  }
  failAction() {
    throw new Error('failed');
  }
}

const page = (language, name = 'Ada', root = '') => {
  const [hello, required, menu, bye] = WORDS[language];
  return `${language}|${menu}|${hello} ${name}|${required}|${bye}|${root}/${language}/home`;
};

const configWith = ({ i18n = {}, ...config } = {}) => ({
  basePath,
  modules: { site: { class: Module, controllerMap: { default: DefaultController } } },
  routes: { '/home': 'site/default/index', '/': 'site/default/index' },
  middleware: [new I18nMiddleware({ languages: ['en', 'fr', 'pl'] })],
  components: { Farewell, i18n: { class: I18n, translations: { app: '@app/messages' }, ...i18n } },
  ...config,
});

it('never mixes three languages in pages, layouts, validation messages, services or URLs under a mount path', async () => {
  const router = pikoRouter(configWith());
  const client = await mount('/t/:tenant', router);
  await Promise.all(
    Array.from({ length: 150 }, async (_, index) => {
      const language = Object.keys(WORDS)[index % 3];
      const path = index % 2 ? `/t/${index}/${language}/home` : `/t/${index}/home`;
      const { text, headers } = await client.get(path).set('Accept-Language', index % 2 ? 'pl' : language);
      expect([text, headers['content-language'], headers.vary]).toEqual([
        page(language, 'Ada', `/t/${index}`),
        language,
        'Accept-Language',
      ]);
    }),
  );
  expect((await router.ready).getComponent(I18n).language).toBe('en');
});

it.each([
  ['/fr', undefined, 'fr'],
  ['/fr/', 'pl', 'fr'],
  ['/home', undefined, 'en'],
  ['/home', 'de, fr-CA;q=0.8, en;q=0.5', 'fr'],
  ['/home', 'de', 'en'],
  ['/home', '../../x;q=;;,', 'en'],
])('serves %s with Accept-Language %s in %s', async (path, accepted, language) => {
  const client = await mount(pikoRouter(configWith()));
  expect((await client.get(path).set(accepted ? { 'Accept-Language': accepted } : {})).text).toBe(page(language));
});

it.each([
  ['fr-CA,en', 'en fr', 'fr'],
  ['fr_CA, en', 'en fr', 'fr'],
  ['FR-ca;q=0.8,en;q=0.8', 'en fr', 'fr'],
  ['fr,en', 'en fr_CA', 'fr-CA'],
  ['fr', 'en fr-CA fr', 'fr'],
  ['fr-CA', 'en fr fr-CA', 'fr-CA'],
  ['zh-Hant-TW,en', 'en zh zh-Hant', 'zh-Hant'],
  ['zh-Hant,en', 'en zh-Hans-CN zh-Hant-TW', 'zh-Hant-TW'],
  ['zh-TW,en', 'zh-CN en', 'en'],
  ['fr-CA,en;q=0.9,fr;q=0.8', 'en fr', 'en'],
  ['fr-CA,fr;q=0', 'en fr', 'en'],
  ['fr,fr-CA;q=0', 'en fr-CA fr-FR', 'fr-FR'],
  ['*', 'fr en', 'en'],
  ['*,en;q=0', 'en fr', 'fr'],
  ['*,en;q=0.5', 'en-GB fr', 'fr'],
])('answers Accept-Language %s, with %s on offer, in %s', async (accepted, offered, language) => {
  const middleware = [new I18nMiddleware({ languages: offered.split(' ') })];
  const client = await mount(pikoRouter(configWith({ middleware })));
  await client.get('/home').set('Accept-Language', accepted).expect('Content-Language', language);
});

it.each([[{ language: 'pl' }], [{ i18n: { language: 'pl' } }]])(
  'falls back to the configured language: %j',
  async (config) => {
    const client = await mount(pikoRouter(configWith(config)));
    expect((await client.get('/home').set('Accept-Language', 'de')).text).toBe(page('pl'));
  },
);

it.each(['/de/home', '/FR/home', '/fr//home', '/fr/fr/home', '/fr/old'])(
  'leaves %s to the host as it came',
  async (path) => {
    const client = await mount(pikoRouter(configWith()), (req, res) => res.json(req.url));
    const { body, headers } = await client.get(path);
    expect([body, headers.vary, headers['content-language']]).toEqual([path, undefined, undefined]);
  },
);

it('escapes a value exactly once in a page', async () => {
  const client = await mount(pikoRouter(configWith()));
  expect((await client.get('/fr/home').query({ name: '<b>&{name}' })).text).toBe(page('fr', '&lt;b&gt;&amp;{name}'));
});

it('puts the prefix after baseUri, and gives views the same page in another language', async () => {
  const client = await mount('/v2', pikoRouter(configWith({ baseUri: '/shop' })));
  expect((await client.get('/v2/shop/fr/home')).text).toBe(page('fr', 'Ada', '/v2/shop'));
  expect((await client.get('/v2/shop/fr/site/default/switch?a=1')).text).toBe('/v2/shop/pl/site/default/switch?a=1');
});

it.each([
  ['/shop', '/shop/pl/'],
  ['/SHOP/switch?a=1', '/shop/pl/switch?a=1'],
  ['/SHOP/fr/switch', '/shop/pl/switch'],
])('finds baseUri in %s as routing does', async (path, other) => {
  const routes = { '/': 'site/default/switch', '/switch': 'site/default/switch' };
  const client = await mount(pikoRouter(configWith({ baseUri: '/shop', caseSensitive: false, routes })));
  await client.get(path).expect(200, other);
});

it('reads the prefix when another middleware calls it', async () => {
  const inner = new I18nMiddleware({ languages: ['en', 'fr'] });
  const client = await mount(pikoRouter(configWith({ middleware: [{ process: inner.process.bind(inner) }] })));
  await client.get('/fr/home').expect(200, /^fr\|Carte/);
});

it('gives the 404 page of an application with no host its language', async () => {
  const app = new ModularApplication(configWith({ errorRoute: 'site/default/index' }));
  const client = clientFor(await app.run(0, '127.0.0.1'));
  await client.get('/fr/nowhere').expect(404, page('fr'));
  await client.get('/nowhere').set('Accept-Language', 'pl').expect(404, page('pl'));
});

it('labels an error with the language', async () => {
  await (
    await mount(pikoRouter(configWith()))
  )
    .get('/fr/site/default/fail')
    .expect(500)
    .expect('Content-Language', 'fr');
});

it("follows the host's detected language, and has its backend load what the layer needs", async () => {
  const root = folderWith({ 'fr/shop.json': '{"Basket":"Panier"}', 'pl/shop.json': '{"Basket":"Koszyk"}' });
  const host = i18next.createInstance().use(Backend).use(LanguageDetector);
  const started = host.init({ fallbackLng: false, ns: ['shop'], backend: { loadPath: `${root}/{{lng}}/{{ns}}.json` } });
  const router = pikoRouter(configWith({ i18n: { i18next: host } }));
  await started;
  const before = JSON.stringify([host.language, host.options]);
  await router.ready;
  expect(JSON.stringify([host.language, host.options])).toBe(before);
  const client = await mount(handle(host), router);
  const basket = (path) =>
    client.get(`${path}/site/default/basket`).set({ Cookie: 'i18next=fr', 'Accept-Language': 'en' });
  expect([(await basket('/pl')).body, (await basket('')).body]).toEqual([['Koszyk'], ['Panier']]);
});

describe("when the host's backend", () => {
  function hostWith(read) {
    const host = i18next.createInstance().use({ type: 'backend', init() {}, read });
    void host.init({ fallbackLng: false, ns: ['shop'], initAsync: false, retryTimeout: 1 });
    return host;
  }

  afterEach(() => jest.useRealTimers());

  it.each([
    ['answers with an error', (_language, _domain, done) => setImmediate(done, new Error('down'))],
    ['rejects', (_language, _domain) => Promise.reject(new Error('down'))],
  ])('%s, messages stay untranslated', async (_how, read) => {
    const client = await mount(pikoRouter(configWith({ i18n: { i18next: hostWith(read) } })));
    await client.get('/fr/site/default/basket').expect(200, ['Basket']);
  });

  const down = () => {
    throw new Error('down');
  };
  const tried = new Set();

  it.each([
    ['throws', (_language, _domain, _done) => down()],
    ['takes a callback, but rejects', (_language, _domain, _done) => sleep(1).then(down)],
    [
      'throws when it is tried again',
      (language, _domain, done) => (tried.has(language) ? down() : (tried.add(language), done('busy', true))),
    ],
  ])('%s, onError hears of it, and the host keeps its backend', async (_how, read) => {
    const [host, onError] = [hostWith(read), jest.fn()];
    const { backend } = host.services.backendConnector;
    const client = await mount(pikoRouter(configWith({ i18n: { i18next: host }, onError })));
    await client.get('/fr/site/default/basket').expect(200, ['Basket']);
    expect(onError.mock.calls.map(([error]) => error.message)).toEqual(['down', 'down', 'down']);
    expect(host.services.backendConnector.backend).toBe(backend);
  });

  it('never answers, the boot goes on and onError hears of it', async () => {
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate'] });
    const host = hostWith((_language, _domain, _done) => void setImmediate(() => jest.advanceTimersByTime(30_000)));
    const onError = jest.fn();
    await pikoRouter(configWith({ i18n: { i18next: host }, onError })).ready;
    // The other reads still advance the clock.
    await new Promise(setImmediate);
    expect(onError.mock.calls[0][0].message).toMatch(/E_CATALOGUE.*has not loaded/);
  });
});

it('works with a middleware that sets the language and the prefix by hand', async () => {
  const app = new ModularApplication(configWith({ middleware: [] }));
  const i18n = app.getComponent(I18n);
  app.getComponent(Router).on(AfterUriBuiltEvent, (event) => (event.uri = `/${i18n.language}${event.uri}`));
  app.pipe({
    process(request, handler) {
      const [, language, rest] = /^\/(\w\w)(\/.*)/.exec(request.getUri().getPath()) ?? [];
      if (!language) return handler.handle(request);
      i18n.language = language;
      return handler.handle(request.withUri(request.getUri().withPath(rest)));
    },
  });
  const client = await mount(pikoRouter(app));
  const pages = await Promise.all(['/fr/home', '/pl/home', '/home'].map(async (path) => (await client.get(path)).text));
  expect(pages).toEqual(['fr', 'pl', 'en'].map((language) => page(language)));
});

it('stops the boot on a broken catalogue, or with no I18n component', async () => {
  const i18n = { translations: { app: folderWith({ 'de.json': '{' }) } };
  await expect(pikoRouter(configWith({ i18n })).ready).rejects.toThrow(/de\.json is not valid JSON/);
  await expect(pikoRouter(configWith({ components: {} })).ready).rejects.toThrow(/is a I18n/);
});

describe('a request for the host behind I18nMiddleware', () => {
  class PageController extends Controller {
    indexAction() {
      return [inject(I18n).language];
    }
  }
  const start = (middleware) =>
    mount(
      pikoRouter({
        baseUri: '/app',
        modules: { site: { class: Module, controllerMap: { page: PageController } } },
        routes: { '/page': 'site/page/index' },
        components: { i18n: I18n },
        middleware,
      }),
      (req, res) => res.json(['host', req.url]),
    );
  const options = { languages: ['en', 'fr'] };
  const passing = { process: (request, handler) => handler.handle(request) };

  it.each([
    '/app/page',
    '/app/fr/page',
    '/app/fr',
    '/app/de/page',
    '/app/fr/fr/page',
    '/fr/page',
    '/fr/app/page',
    '/app/fr/old?a=1',
  ])('is told from %s as it is when the middleware runs', async (path) => {
    const clients = [await start([new I18nMiddleware(options)]), await start([passing, new I18nMiddleware(options)])];
    const [skipped, run] = await Promise.all(clients.map(async (client) => (await client.get(path)).body));
    expect(skipped).toEqual(run);
    expect(skipped).toEqual({ '/app/page': ['en'], '/app/fr/page': ['fr'] }[path] ?? ['host', path]);
  });

  it("does not run it, but runs a subclass's own process() and other middleware", async () => {
    const seen = [];
    class Noting extends I18nMiddleware {
      process(request, handler) {
        seen.push('subclass');
        return super.process(request, handler);
      }
    }
    const noting = { process: (request, handler) => (seen.push('other'), handler.handle(request)) };
    const plain = new I18nMiddleware(options);
    const clients = [
      await start([plain]),
      await start([new Noting(options)]),
      await start([new I18nMiddleware(options), noting]),
    ];
    const run = jest.spyOn(plain, 'process');
    for (const client of clients) await client.get('/old').expect(['host', '/old']);
    expect([run.mock.calls.length, seen]).toEqual([0, ['subclass', 'other']]);
  });
});

import fc from 'fast-check';
import { Controller, inject } from 'piko-express';
import { I18n, I18nMiddleware } from 'piko-express/i18n';
import { mount } from '../support/http';
import { site } from '../support/site';
import { answerTo, headerWith } from './raw-headers';
import { check } from './seeded';

const OFFERED = ['en', 'fr', 'pt-BR', 'zh-Hant'];

class PageController extends Controller {
  indexAction() {
    return { language: inject(I18n).language, host: this.request.req.acceptsLanguages(OFFERED) };
  }
}

async function start() {
  const middleware = [new I18nMiddleware({ languages: OFFERED })];
  const { port } = await mount(site({ page: PageController }, { middleware, components: { i18n: I18n } }));
  return async (header) => {
    const { status, text, headers } = await answerTo(port, '/site/page/index', { 'Accept-Language': header });
    expect(status).toBe(200);
    const body = JSON.parse(text);
    expect(headers['content-language']).toBe(body.language);
    return body;
  };
}

test('any Accept-Language gets a language that is on offer', async () => {
  const ask = await start();
  const pieces = [...OFFERED, 'fr-CA', '*', ',', ',', '-', '_', ';', ';q=', '0', '.5', '1e9', '"', '\\', '__proto__'];
  const long = ['a,', 'a-', ';q=1', '"', ' ,', '*,'].map((piece) => [piece.repeat(12_000 / piece.length)]);
  await check(
    fc.asyncProperty(
      headerWith(...pieces),
      async (header) => void expect(OFFERED).toContain((await ask(header)).language),
    ),
    150,
    long,
  );
});

const weighted = (tags) =>
  fc
    .uniqueArray(fc.tuple(fc.constantFrom(...tags), fc.constantFrom(1, 1, 0.8, 0.5, 0)), { selector: ([tag]) => tag })
    .map((wishes) => ({ wishes, header: wishes.map(([tag, q]) => (q === 1 ? tag : `${tag};q=${q}`)).join(', ') }));

test('the earliest of the weightiest wishes that can be served wins', async () => {
  const ask = await start();
  const SERVED = { 'en-GB': 'en', 'FR-ca': 'fr', pt: 'pt-BR', 'zh-Hant-TW': 'zh-Hant', de: undefined };
  await check(
    fc.asyncProperty(weighted(Object.keys(SERVED)), async ({ wishes, header }) => {
      const [best] = wishes.filter(([tag, q]) => q > 0 && SERVED[tag]).sort((a, b) => b[1] - a[1]);
      expect((await ask(header)).language).toBe(SERVED[best?.[0]] ?? 'en');
    }),
    75,
  );
});

test("among exact names, the choice is Express's", async () => {
  const ask = await start();
  await check(
    fc.asyncProperty(weighted([...OFFERED, 'de']), async ({ header }) => {
      const { language, host } = await ask(header);
      expect(language).toBe(host || 'en');
    }),
    75,
  );
});

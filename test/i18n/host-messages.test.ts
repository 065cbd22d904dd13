import express from 'express';
import i18next from 'i18next';
import Backend from 'i18next-fs-backend';
import { handle, LanguageDetector } from 'i18next-http-middleware';
import { Controller } from 'piko-express';
import { __, I18n, I18nMiddleware } from 'piko-express/i18n';
import { folderWith } from '../support/files';
import { serve } from '../support/http';
import { site } from '../support/site';

const resources = {
  en: { shop: { english: 'Only in English' }, common: { ok: 'OK' } },
  fr: {
    common: { yes: 'Oui' },
    shop: {
      brand: 'Chez {{name}}',
      welcome: 'Bienvenue $t(brand), $t(common:yes), {{name}}',
      passes: '$t(brand, {"name": "{{who}}"})',
      friend: 'Ami',
      friend_female: 'Amie',
      friend_female_other: '{{count}} amies',
      item_zero: 'Rien',
      item_one: '{{count}} article',
      item_other: '{{count}} articles',
      place_ordinal_one: '{{count}}er',
      basket: '$t(item, {"count": {{n}} })',
      price: '{{sum, number(minimumFractionDigits: 2)}} {{word, shout}}',
      day: '{{when, datetime}}',
      user: '{{user.name}}',
      where: '{{ns}} {{lng}}',
      braces: '{name}',
      cart: { total: 'Total' },
      'a.b': 'Plat',
      'Hello {name}': 'Salut {name}, {{other}}',
    },
  },
};

async function hostWith(options = {}) {
  const host = i18next.createInstance().use(LanguageDetector);
  host.use({ type: 'postProcessor', name: 'stars', process: (text) => `*${text}*` });
  const ns = ['shop', 'common'];
  await host.init({ fallbackLng: 'en', ns, fallbackNS: 'common', resources: structuredClone(resources), ...options });
  host.services.formatter.add('shout', (text) => text.toUpperCase());
  return host;
}

const over = (host, translations = {}) => Object.assign(new I18n(translations, 'fr'), { i18next: host });

it.each([
  ['nesting', 'welcome', { name: `<"L'a" & {b}>` }, `Bienvenue Chez <"L'a" & {b}>, Oui, <"L'a" & {b}>`],
  ['nesting with options', 'basket', { n: 2 }, '2 articles'],
  ['a context', 'friend', { context: 'female' }, 'Amie'],
  ['an unknown context', 'friend', { context: 'other' }, 'Ami'],
  ['a context and a plural', 'friend', { context: 'female', count: 3 }, '3 amies'],
  ['zero', 'item', { count: 0 }, 'Rien'],
  ['an ordinal', 'place', { count: 1, ordinal: true }, '1er'],
  ['formatters', 'price', { sum: 1.5, word: 'net' }, '1,50 NET'],
  ["a region's format", 'day', { when: new Date(2020, 0, 31) }, '2020-01-31', {}, 'fr-CA'],
  ['a path', 'user', { user: { name: 'Ada' } }, 'Ada'],
  ['single braces', 'braces', { name: 'Ada' }, '{name}'],
  ['a value that looks like a message', 'brand', { name: '$t(friend) {{a}}', a: 1 }, 'Chez $t(friend) {{a}}'],
  ['fallbackLng', 'english', {}, 'Only in English'],
  ['fallbackLng by language', 'friend', {}, 'Ami', { fallbackLng: { 'de-CH': ['fr'], default: ['en'] } }, 'de-CH'],
  ['fallbackNS', 'yes', {}, 'Oui'],
  ['both fallbacks', 'ok', {}, 'OK'],
  ['a namespace in the key', 'common:yes', {}, 'Oui', { fallbackNS: false }],
  ['a nested key', 'cart.total', {}, 'Total'],
  ['another key separator', 'cart/total', {}, 'Total', { keySeparator: '/' }],
  ['no key separator', 'a.b', {}, 'Plat', { keySeparator: false }],
  ['a post-processor', 'friend', {}, '*Ami*', { postProcess: 'stars' }],
  ['default variables', 'brand', {}, 'Chez nous', { interpolation: { defaultVariables: { name: 'nous' } } }],
  ['a default value', 'none', { defaultValue: 'Hi {{a}}', a: 1 }, 'Hi 1'],
  ['a missing key', 'Bye {{a}}', { a: 1 }, 'Bye 1'],
  ['a handler of missing keys', 'none', {}, '?none', { parseMissingKeyHandler: (key) => `?${key}` }],
])('reads %s as t() does, unescaped', async (_name, key, params, expected, options = {}, language = 'fr') => {
  const unescaped = await hostWith({ ...options, interpolation: { ...options.interpolation, escapeValue: false } });
  class DefaultController extends Controller {
    indexAction() {
      return [__('shop', key, params)];
    }
  }
  const app = express().use(handle(unescaped));
  app.get('/old', (req, res) => res.json([req.t(key, { ...params, ns: 'shop' })]));
  const middleware = [new I18nMiddleware({ languages: ['en', 'fr', 'fr-CA', 'de-CH'], prefix: false })];
  const components = { i18n: { class: I18n, i18next: await hostWith(options) } };
  const client = await serve(app.use(site({ default: DefaultController }, { middleware, components })));
  const { body } = await client.get('/site').query({ lng: language });
  expect(body).toEqual((await client.get('/old').query({ lng: language })).body);
  expect(body).toEqual([expected]);
});

it.each([
  ['a value in the options of $t()', 'passes', { who: 'a", "lng": "en' }, 'Chez a", "lng": "en'],
  ['parameters named like the language and the namespace', 'where', { ns: 'a', lng: 'b' }, 'a b'],
  ['a count that is text', 'item', { count: '2' }, '2 articles'],
  ["a source sentence's placeholder", 'Hello {name}', { name: 'Ada', other: '{name}' }, 'Salut Ada, {name}'],
  ['an untranslated sentence', 'Note: {name} left.', { name: 'Ada' }, 'Note: Ada left.'],
])('keeps %s', async (_name, key, params, expected) => {
  expect(over(await hostWith({ nsSeparator: ':' })).translate('shop', key, params)).toBe(expected);
});

it('leaves the host escaping, also after a message has failed', async () => {
  const missingInterpolationHandler = () => {
    throw new Error('no value');
  };
  const host = await hostWith({ missingInterpolationHandler });
  expect(() => over(host).translate('shop', 'brand')).toThrow('no value');
  expect(host.t('brand', { lng: 'fr', name: '<' })).toBe('Chez &lt;');
});

it("puts the layer's catalogues first, and keeps its own domains from the host", async () => {
  const missingKeyHandler = jest.fn();
  const folder = folderWith({ 'fr.json': JSON.stringify({ english: '$t(friend) {a}' }) });
  const i18n = over(await hostWith({ saveMissing: true, missingKeyHandler }), { shop: folder, app: folder });
  expect(i18n.translate('shop', 'english', { a: 1 })).toBe('$t(friend) 1');
  expect([i18n.translate('shop', 'friend'), i18n.translate('app', 'yes')]).toEqual(['Ami', 'yes']);
  expect(missingKeyHandler).not.toHaveBeenCalled();
  i18n.translate('shop', 'none');
  expect(missingKeyHandler).toHaveBeenCalledTimes(1);
});

it("asks the host's i18next about a bounded number of made-up languages", async () => {
  const host = await hostWith();
  const t = jest.spyOn(host, 't');
  const i18n = over(host);
  const languages = ['__proto__', 'en.shop', ...Array.from({ length: 1000 }, (_, index) => `fr-x${index}`)];
  const texts = languages.map((language) => i18n.translate('shop', 'friend', {}, language));
  expect([...new Set(texts)]).toEqual(['friend', 'Ami']);
  expect(new Set(t.mock.calls.map(([, { lng }]) => lng)).size).toBeLessThan(210);
});

it("has the backend load a language's own fallbacks", async () => {
  const root = folderWith({ 'fr/shop.json': '{"friend":"Ami"}' });
  const host = i18next.createInstance().use(Backend);
  const backend = { loadPath: `${root}/{{lng}}/{{ns}}.json` };
  await host.init({ lng: 'en', fallbackLng: { 'de-CH': ['fr'], default: ['en'] }, ns: ['shop'], backend });
  const components = { i18n: { class: I18n, i18next: host, language: 'de-CH' } };
  const app = await site({}, { components }).ready;
  expect(app.getComponent(I18n).translate('shop', 'friend')).toBe('Ami');
});

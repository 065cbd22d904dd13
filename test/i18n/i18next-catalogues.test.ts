import i18next from 'i18next';
import { I18n } from 'piko-express/i18n';
import { folderWith } from '../support/files';
import { site } from '../support/site';

const messages = {
  hello: 'Bonjour {{name}}',
  spaced: 'Bonjour {{ name }} {{- name}}',
  cart: { owner: 'Panier de {{user.name}}', total: 'Total : {{sum, number}}' },
  brand: 'Chez Paul',
  welcome: 'Bienvenue $t(brand)',
  item_one: '{{count}} article',
  item_other: '{{count}} articles',
  basket: '{{name}} : $t(item, {"count": {{size}} })',
  friend: 'Ami',
  friend_female: 'Amie',
  friend_female_other: '{{count}} amies',
  place_ordinal_one: '{{count}}er',
  place_ordinal_other: '{{count}}e',
};

afterEach(() => jest.restoreAllMocks());

describe.each(['fr', 'fr-CA'])("%s.json in i18next's syntax reads as in i18next", (language) => {
  const i18n = new I18n({ app: folderWith({ [`${language}.json`]: JSON.stringify(messages) }) }, language);
  const host = i18next.createInstance();
  const resources = { [language]: { translation: messages } };
  beforeAll(() => host.init({ lng: language, resources, interpolation: { escapeValue: false } }));

  it.each([
    ['hello', { name: 'Ada' }, 'Bonjour Ada'],
    ['hello', {}, 'Bonjour {{name}}'],
    ['hello', { name: '<{other} {{other}} $t(brand)>', other: 1 }, 'Bonjour <{other} {{other}} $t(brand)>'],
    ['spaced', { name: 'Ada' }, 'Bonjour Ada Ada'],
    ['cart.owner', { user: { name: 'Ada' } }, 'Panier de Ada'],
    ['cart.total', { sum: 1.5 }, 'Total : 1,5'],
    ['welcome', {}, 'Bienvenue Chez Paul'],
    ['item', { count: 2 }, '2 articles'],
    ['basket', { name: 'Ada', size: 1 }, 'Ada : 1 article'],
    ['friend', { context: 'female' }, 'Amie'],
    ['friend', { context: 'female', count: 2 }, '2 amies'],
    ['friend', { context: 'male' }, 'Ami'],
    ['place', { count: 1, ordinal: true }, '1er'],
    ['place', { count: 2, ordinal: true }, '2e'],
    ['Untranslated {{name}}', { name: 'Ada' }, 'Untranslated Ada'],
  ])('%s with %j', (key, params, text) => {
    expect([i18n.translate('app', key, params), host.t(key, params)]).toEqual([text, text]);
  });
});

it("keeps text that only looks like i18next's, and fills both kinds of placeholder in one message", () => {
  const catalogue = { vue: '{name}: {{ total }} $t(none)', both: '{name} {{name}}' };
  const i18n = new I18n({ app: folderWith({ 'fr.json': JSON.stringify(catalogue) }) }, 'fr');
  expect(i18n.translate('app', 'vue', { name: 'Ada' })).toBe('Ada: {{ total }} $t(none)');
  expect(i18n.translate('app', 'both', { name: '{name}!' })).toBe('{name}! {name}!');
});

it('keeps $t() in the translation of a sentence that has it', () => {
  const catalogue = { Cart: 'Panier', 'Write $t(Cart)': 'Tapez $t(Cart)' };
  const i18n = new I18n({ app: folderWith({ 'fr.json': JSON.stringify(catalogue) }) }, 'fr');
  expect(i18n.translate('app', 'Write $t(Cart)')).toBe('Tapez $t(Cart)');
  expect(i18n.translate('app', 'No $t(Cart)')).toBe('No $t(Cart)');
});

describe('a folder for each language', () => {
  const boot = (files) => site({}, { components: { i18n: { class: I18n, translations: { app: folderWith(files) } } } });

  it.each(['fr/app.json', 'pt-BR/translation.json', 'de/app.js'])('stops the boot: %s', async (name) => {
    await expect(boot({ [name]: '{}' }).ready).rejects.toThrow(new RegExp(`E_CATALOGUE.*${name}.*option "i18next"`));
  });

  it('is only a warning beside a catalogue that works', async () => {
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    const app = await boot({ 'fr.json': '{"a":"b"}', 'de/app.json': '{}' }).ready;
    expect(app.getComponent(I18n).translate('app', 'a', {}, 'fr')).toBe('b');
    expect(warn.mock.calls).toEqual([[expect.stringContaining('de/app.json is not read')]]);
  });

  it('is not seen in other folders', async () => {
    const app = await boot({ 'old/fr.json': '{"a":"b"}', 'api/fr.json': '{}', 'fr/notes.txt': '' }).ready;
    expect(app.getComponent(I18n).translate('app', 'a', {}, 'fr')).toBe('a');
  });
});

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import i18next from 'i18next';
import { __, I18n } from 'piko-express/i18n';
import { folderWith } from '../support/files';

const over = (files, language = 'fr') => new I18n({ app: folderWith(files) }, language);
const json = JSON.stringify;

describe('with no application', () => {
  it('translates, and leaves alone what it does not know', () => {
    const i18n = over({
      'fr.json': json({ 'Hello {name}.': 'Bonjour {name}.', cart: { empty: 'Vide' }, Later: null }),
    });
    expect(i18n.translate('app', 'Hello {name}.', { name: 'Ada' })).toBe('Bonjour Ada.');
    expect(['cart.empty', 'cart', 'Later', 'toString', '', null].map((text) => i18n.translate('app', text))).toEqual([
      'Vide',
      'cart',
      'Later',
      'toString',
      '',
      null,
    ]);
    expect(i18n.translate('other', 'Hello {name}.', { name: 'Ada' })).toBe('Hello Ada.');
  });

  it('never expands a value again', () => {
    const params = { a: '{b} {{b}} $t(x) $& $1', b: 'B' };
    expect(over({}).translate('app', '{a} {b} {c}', params)).toBe('{b} {{b}} $t(x) $& $1 B {c}');
  });

  it('falls back from a region to its language, then to the source', () => {
    const i18n = over({ 'fr.json': json({ a: 'fr', b: 'fr' }), 'fr-CA.json': json({ a: 'ca' }) }, 'fr-CA');
    expect(['a', 'b', 'c'].map((text) => i18n.translate('app', text))).toEqual(['ca', 'fr', 'c']);
    expect(i18n.translate('app', 'a', {}, 'fr')).toBe('fr');
  });

  it('gives __() the instance that was set, and throws before that', () => {
    expect(() => __('app', 'a')).toThrow(/E_NO_I18N/);
    I18n.setInstance(over({ 'fr.json': json({ a: 'b' }) }));
    expect(__('app', 'a')).toBe('b');
    I18n.setInstance(undefined);
  });

  it.each([
    ['en', { one: 'one', other: 'other' }, { 0: 'other', 1: 'one', 2: 'other' }],
    ['en', { zero: 'none', one: 'one', other: 'other' }, { 0: 'none' }],
    ['fr', { one: 'one', other: 'other' }, { 0: 'one', 1.5: 'one', 2: 'other', 1000000: 'other' }],
    [
      'pl',
      { one: 'one', few: 'few', many: 'many' },
      { 0: 'many', 1: 'one', 2: 'few', 5: 'many', 12: 'many', 22: 'few' },
    ],
  ])('picks plurals in %s from %j', (language, forms, expected) => {
    const messages = Object.fromEntries(
      Object.entries(forms).map(([form, text]) => [`{count} file_${form}`, `{count} ${text}`]),
    );
    const i18n = over({ [`${language}.json`]: json(messages) }, language);
    for (const [count, form] of Object.entries(expected)) {
      expect(i18n.translate('app', '{count} file', { count: Number(count) })).toBe(`${count} ${form}`);
    }
  });

  it('never makes a path of a language', () => {
    const root = folderWith({ 'app/fr.json': '{}', 'secret.json': json({ a: 'leak' }) });
    const i18n = new I18n({ app: join(root, 'app') });
    for (const language of ['../secret', join(root, 'secret'), '__proto__', 'fr.app', '\0']) {
      expect(i18n.translate('app', 'a', { count: 1 }, language)).toBe('a');
    }
  });

  it('keeps nothing of 10,000 made-up languages', () => {
    const args = [
      '--expose-gc',
      '--import',
      'tsx',
      join(__dirname, 'made-up-languages.ts'),
      folderWith({ 'fr.json': json({ a_other: 'b' }) }),
    ];
    // One small entry for each would come to more than this.
    expect(Number(execFileSync(process.execPath, args))).toBeLessThan(300_000);
  });
});

describe('a catalogue', () => {
  const text = '{\n  "Coffee": "Café crème"\n}\n';

  it.each([
    ['a byte-order mark', 'fr-CA.json', `\uFEFF${text}`],
    ['UTF-16', 'fr-CA.json', Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['big-endian UTF-16', 'fr-CA.json', Buffer.from(`\uFEFF${text}`, 'utf16le').swap16()],
    ['UTF-16 with no mark', 'fr-CA.json', Buffer.from(text, 'utf16le')],
    ['CRLF', 'fr-CA.json', text.replaceAll('\n', '\r\n')],
    ['an underscore in its name', 'fr_CA.json', text],
    ['a lower-case name', 'fr-ca.json', text],
    ['JavaScript', 'fr.js', `\uFEFFmodule.exports = ${text}`],
    ['TypeScript', 'fr.ts', `export default ${text.trim()} as Record<string, string>`],
  ])('may be saved with %s', (_how, name, content) => {
    expect(over({ [name]: content, 'README.md': 'notes' }, 'fr-CA').translate('app', 'Coffee')).toBe('Café crème');
  });

  it.each([
    [{ 'fr.json': '{\n"a": "b",\n}' }, /fr\.json is not valid JSON \(line 3\)/],
    [{ 'fr.json': '' }, /fr\.json is not valid JSON/],
    [{ 'fr.json': Buffer.from(text, 'latin1') }, /fr\.json is not valid UTF-8 \(line 2\).*code page/],
    [{ 'fr.js': Buffer.from(`module.exports = ${text}`, 'latin1') }, /fr\.js is not valid UTF-8/],
    [{ 'fr.js': 'module.exports = {' }, /fr\.js cannot be loaded/],
    [{ 'fr.json': '["a"]' }, /fr\.json must hold an object/],
    [{ 'fr.json': '{"a":1}' }, /fr\.json, the translation of "a" must be text/],
    [{ 'fr.json/a': '' }, /E_CATALOGUE.*fr\.json cannot be loaded: EISDIR/],
    [{ 'fr.json': `${'{"a":'.repeat(20_000)}""${'}'.repeat(20_000)}` }, /E_CATALOGUE.*fr\.json/],
    [{ 'fr.js': 'exports.a = exports' }, /E_CATALOGUE.*fr\.js cannot be loaded/],
    [{ 'fr_CA.json': '{}', 'fr-ca.json': '{}' }, /fr-ca\.json and .*fr_CA\.json are the same language/],
  ])('is refused with its name and the cause: %#', (files, message) => {
    expect(() => over(files).translate('app', 'a')).toThrow(message);
  });

  it.each([
    ['fr.js', "module.exports = { default: { a: 'x' }, b: 'y' }", { 'default.a': 'x', b: 'y' }],
    ['fr.js', "module.exports = { default: { a: 'x' } }", { a: 'x' }],
    ['fr.ts', "export default { default: 'Par défaut' }", { default: 'Par défaut' }],
    ['fr.json', json({ '### a': 'x', 'a.b': 'y' }), { '### a': 'x', 'a###b': 'a###b' }],
  ])('%s is read whole: %s', (name, content, expected) => {
    const i18n = over({ [name]: content });
    expect(Object.keys(expected).map((key) => i18n.translate('app', key))).toEqual(Object.values(expected));
  });

  it('needs a folder that exists', () => {
    expect(() => new I18n({ app: join(folderWith(), 'none') }).translate('app', 'a')).toThrow(
      /domain "app" does not exist/,
    );
  });
});

describe("the host's i18next", () => {
  const shop = {
    Basket: 'Panier',
    cart: { total: 'Total pour {{name}} : {{sum, number}}' },
    item_one: '{{count}} article',
    item_other: '{{count}} articles',
  };

  it('lends its namespaces, and keeps its language, options and resources', async () => {
    const host = i18next.createInstance();
    await host.init({ lng: 'en', fallbackLng: 'fr', ns: ['shop'], resources: { fr: { shop } }, saveMissing: true });
    const state = () => json([host.language, host.options, host.store.data]);
    const before = state();
    const i18n = Object.assign(over({ 'fr.json': json({ Hello: 'Bonjour' }) }, 'fr-CA'), { i18next: host });
    expect([
      i18n.translate('app', 'Hello'),
      i18n.translate('shop', 'Basket'),
      i18n.translate('shop', 'cart.total', { name: '<{{sum}}>', sum: 1.5 }),
      i18n.translate('shop', 'item', { count: 2 }),
      i18n.translate('shop', 'Basket', {}, 'en'),
    ]).toEqual(['Bonjour', 'Panier', 'Total pour <{{sum}}> : 1,5', '2 articles', 'Panier']);
    expect(state()).toBe(before);
  });

  it('keeps its debug log when the layer makes an instance of its own', async () => {
    const log = jest.fn();
    const host = i18next.createInstance().use({ type: 'logger', log, warn: log, error: log });
    await host.init({ lng: 'en', debug: true, resources: {} });
    over({}).translate('app', 'a');
    log.mockClear();
    host.t('missing');
    expect(log).toHaveBeenCalled();
  });
});

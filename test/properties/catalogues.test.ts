import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { I18n } from 'piko-express/i18n';
import { folderWith } from '../support/files';
import { check, textWith } from './seeded';

const folder = folderWith();
const PIECES = [
  '.',
  ':',
  '###',
  '__proto__',
  'constructor',
  'default',
  'length',
  '0',
  '$t(a)',
  '{',
  '}',
  'e\u0301',
  '_one',
];
const text = textWith(...PIECES);
// With a message "a", `$t(a)` would be replaced by it.
const key = fc.oneof(fc.constantFrom(...PIECES), text).filter((name) => name !== '' && name !== 'a');

const { group: catalogue } = fc.letrec((tie) => ({
  group: fc
    .array(fc.tuple(key, fc.oneof({ maxDepth: 2 }, text, fc.constant(null), tie('group'))), { maxLength: 4 })
    .map(Object.fromEntries),
}));

const encoding = fc.constantFrom(
  (json) => Buffer.from(json),
  (json) => Buffer.from(`\uFEFF${json.replaceAll('\n', '\r\n')}`),
  (json) => Buffer.from(json, 'utf16le'),
  (json) => Buffer.from(`\uFEFF${json}`, 'utf16le'),
  (json) => Buffer.from(json, 'utf16le').swap16(),
  (json) => Buffer.from(`\uFEFF${json}`, 'utf16le').swap16(),
);

function load(bytes) {
  writeFileSync(join(folder, 'fr.json'), bytes);
  const i18n = new I18n({ app: folder }, 'fr');
  i18n.translate('app', 'a');
  return i18n;
}

function messagesOf(group, prefix = '') {
  return Object.entries(group ?? {}).flatMap(([name, value]) =>
    typeof value === 'string' ? [[(prefix + name).normalize(), value]] : messagesOf(value, `${prefix}${name}.`),
  );
}

function expectWhole(i18n, content) {
  for (const [name, message] of new Map(messagesOf(content)))
    if (name) expect(i18n.translate('app', name)).toBe(message);
}

test('a catalogue loads whole in every encoding', () => {
  check(
    fc.property(catalogue, encoding, (content, encode) =>
      expectWhole(load(encode(JSON.stringify(content, null, 2))), content),
    ),
    150,
  );
});

test('a damaged catalogue loads as JSON reads it, or is refused with a code and its name', () => {
  const seen = new Set();
  const json = fc.oneof({ arbitrary: catalogue, weight: 4 }, fc.jsonValue()).map((value) => JSON.stringify(value));
  check(
    fc.property(json, fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 2 }), (source, place, cut, added) => {
      const whole = Buffer.from(source);
      const at = place % whole.length;
      const bytes = Buffer.concat([whole.subarray(0, at), added, whole.subarray(at + cut)]);
      let i18n;
      try {
        i18n = load(bytes);
      } catch (error) {
        expect(error.message).toMatch(/^(E_CATALOGUE|E_FILE_ENCODING): .*fr\.json/);
        return void seen.add(error.code);
      }
      seen.add('loaded');
      // Two added zeros can make UTF-16 of "{}".
      if (!bytes.includes(0)) expectWhole(i18n, JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes)));
    }),
    200,
  );
  expect(seen).toEqual(new Set(['loaded', 'E_CATALOGUE', 'E_FILE_ENCODING']));
});

import fc from 'fast-check';
import iconv from 'iconv-lite';
import multer from 'multer';
import { fast, until } from '../http/fast';
import { echo, form, part, send, watchTemporaryFiles } from '../http/multipart-bodies';
import { mount } from '../support/http';
import { headerWith } from './raw-headers';
import { check, textWith } from './seeded';

const stored = watchTemporaryFiles();
const TIMEOUT = 30_000 * Number(process.env.PROPERTY_SCALE ?? 1);
const CHARSETS = ['utf-8', 'ISO-8859-15', 'windows-1251', 'Shift_JIS', 'gbk', 'utf-16le'];
const start = (...before) => mount(...before, fast({ 'POST /': echo }));
const anyCuts = fc.array(fc.nat(600), { maxLength: 12 });

test(
  'any form from fetch, in any chunks, is read as multer reads it',
  async () => {
    const [ours, theirs] = [await start(), await start(multer({ defParamCharset: 'utf8' }).any())];
    // Brackets nest, which is the form parser's matter, and multer loses backslashes and a file named "a/".
    const name = textWith('a', 'é', '"', ';', '=', ' ', '%22', '%', '\r\n', '/').map(
      (text) => `n${text.replace(/[[\]\\]|[^\P{Cc}\r\n]/gu, '')}n`,
    );
    const content = textWith('\r\n', '--', '\r\n--', '\r\n\r\n', '&', '+', '%41', 'é');
    const entries = fc.array(fc.tuple(name, content, fc.option(name)), { maxLength: 4 });
    await check(
      fc.asyncProperty(entries, anyCuts, async (entries, cuts) => {
        const data = new FormData();
        for (const [name, text, filename] of entries)
          if (filename) data.append(name, new Blob([text]), filename);
          else data.append(name, text);
        const encoded = new Response(data);
        const headers = { 'Content-Type': encoded.headers.get('content-type') };
        const body = Buffer.from(await encoded.arrayBuffer());
        const expected = await send(theirs.url, body, { headers });
        expect(await send(ours.url, body, { headers, cuts })).toEqual({ ...expected, status: 200 });
      }),
      40,
    );
  },
  TIMEOUT,
);

test(
  'labelled text arrives as it was written',
  async () => {
    const { url } = await start();
    const anyText = textWith('€', 'é', 'Ж', '表', '\r\n', '-');
    await check(
      fc.asyncProperty(fc.constantFrom(...CHARSETS), anyText, anyCuts, async (charset, text, cuts) => {
        const fits = (letter) => letter !== '\uFFFD' && iconv.decode(iconv.encode(letter, charset), charset) === letter;
        const a = [...text].filter(fits).join('');
        const body = form(part('name="a"', iconv.encode(a, charset), `Content-Type: text/plain; charset=${charset}`));
        expect(await send(url, body, { cuts })).toEqual({ status: 200, body: { fields: { a }, files: [] } });
      }),
      40,
    );
  },
  TIMEOUT,
);

test(
  'any parts, cut short anywhere, get a small answer of 200 or 4xx, and no file stays',
  async () => {
    const { url } = await start();
    const odd = headerWith('a', '[', ']', '[]', '[0]', '[99999999]', '__proto__', '\\', '"', '%', '%0A', '../', '; ');
    const charset = fc.oneof(fc.constantFrom(...CHARSETS, 'utf-7', 'utf-32', 'hex', 'constructor', '__proto__'), odd);
    const name = fc.oneof(fc.constantFrom('a', 'a[]', 'a[b]', '_charset_', '__proto__', 'constructor[a]'), odd);
    const filename = fc.oneof(
      fc.constantFrom('', '; filename=""', '; filename="a"'),
      odd.map((text) => `; filename="${text}"`),
      fc.tuple(charset, odd).map(([label, text]) => `; filename*=${label}''${text}`),
    );
    const header = fc.oneof(
      fc.constantFrom('Content-Type: application/octet-stream', 'Content-Transfer-Encoding: binary'),
      charset.map((label) => `Content-Type: text/plain; charset=${label}`),
    );
    const content = fc.oneof(charset, headerWith('\r\n', '--b', '--', '\0'));
    const anyPart = fc
      .tuple(name, filename, content, fc.array(header, { maxLength: 2 }))
      .map(([name, filename, content, headers]) => part(`name="${name}"${filename}`, content, ...headers));
    const anyLength = fc.option(fc.nat(400), { nil: undefined, freq: 2 });
    const seen = new Set();
    await check(
      fc.asyncProperty(fc.array(anyPart, { maxLength: 3 }), anyLength, anyCuts, async (parts, length, cuts) => {
        const body = form(...parts).subarray(0, length);
        const answer = await send(url, body, { cuts });
        seen.add(answer.status);
        expect([200, 400, 415]).toContain(answer.status);
        expect(JSON.stringify(answer.body).length).toBeLessThan(500 + 6 * body.length);
        if (body.length && !body.includes('--b--')) expect(answer.status).not.toBe(200);
        await until(() => stored() === 0);
      }),
      150,
    );
    expect(seen).toEqual(new Set([200, 400, 415]));
  },
  TIMEOUT,
);

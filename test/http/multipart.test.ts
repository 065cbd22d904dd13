import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import axios from 'axios';
import multer from 'multer';
import supertest from 'supertest';
import { folderWith } from '../support/files';
import { mount } from '../support/http';
import { fast } from './fast';
import { echo, form, part, send, watchTemporaryFiles } from './multipart-bodies';

const CONTENT = '\0\xff\r\n--\r\n\r\n'.repeat(10_000);
const folder = folderWith({ 'été.png': Buffer.from(CONTENT, 'latin1') });
const BINARY = 'Content-Type: application/octet-stream';
const labelled = (charset) => `Content-Type: text/plain; charset=${charset}`;
const start = (config) => mount(fast({ 'POST /': echo }, config));
const startMulter = (action = echo) =>
  mount(multer({ dest: folder, defParamCharset: 'utf8' }).any(), fast({ 'POST /': action }));

watchTemporaryFiles();

function formData() {
  const data = new FormData();
  data.append('User[name]', 'Zoé\r\n&+%41');
  data.append('tags[]', '');
  data.append('photo', new Blob([Buffer.from(CONTENT, 'latin1')], { type: 'image/png' }), 'été.png');
  return data;
}

test.each([
  ['fetch', async (url) => (await fetch(url, { method: 'POST', body: formData() })).json()],
  ['axios', async (url) => (await axios.post(url, formData(), { proxy: false })).data],
  [
    'supertest',
    async (url) => {
      const request = supertest(url).post('/').field('User[name]', 'Zoé\r\n&+%41').field('tags[]', '');
      return (await request.attach('photo', join(folder, 'été.png'))).body;
    },
  ],
  [
    'curl',
    async (url) => {
      const fields = ['-F', 'User[name]=Zoé\r\n&+%41', '-F', 'tags[]=', '-F', 'photo=@été.png'];
      const { stdout } = await promisify(execFile)('curl', ['-s', '--noproxy', '*', ...fields, url], { cwd: folder });
      return JSON.parse(stdout);
    },
  ],
])("a form from %s arrives as it does through the host's multer", async (_name, post) => {
  const sent = {
    fields: { User: { name: 'Zoé\r\n&+%41' }, tags: [''] },
    files: [['photo', 'été.png', 'image/png', CONTENT]],
  };
  for (const { url } of [await start(), await startMulter()]) expect(await post(url)).toEqual(sent);
});

test.each([
  ['no part', form()],
  ['a preamble and an epilogue', form('before\r\n', part('name="a"', '1'), '--b--\r\nafter')],
  ['a repeated name', form(part('name="a"', '1'), part('name="a"', '2'))],
  ['content that is nearly a boundary', form(part('name="a"; filename="a"', '--\r\n-b\r\n--\n--b\r\n--'))],
  ['an empty file', form(part('name="a"; filename="a"'), part('name="b"', '1'))],
  ['a file input left empty', form(part('name="a"; filename=""', '', BINARY), part('name="b"', '1'))],
  ['names without quotes', form(part('NAME=a; FileName=a.txt', '1'))],
  ["a browser's escapes", form(part('name="a%22%0D%0A%41"; filename="%22%41"', '1'))],
  ['escaped quotes', form(part('name="a\\"b"; filename="c\\"; d"', '1'))],
  ['a Windows path', form(part('name="a"; filename="C:\\docs\\a.txt"', '1'))],
  ['filename*', form(part(`name=a; filename="=?utf-8?B?w6k=?="; filename*=utf-8''%C3%A9`, '1'))],
  ['a folded header', form(part('name="a";\r\n filename="a"', '1'))],
  ['a repeated header', form(part('name="a"', '1', 'Content-Disposition: form-data; name="b"'))],
  ['a type with parameters', form(part('name="a"; filename="a"', '\xe9', 'content-type: Text/CSV; charset=klingon'))],
  ['a type that is none', form(part('name="a"; filename="a"', '1', 'Content-Type: <b>\xe9'))],
])('%s is read as multer reads it, whole or byte by byte', async (_name, body) => {
  const expected = await send((await startMulter()).url, body);
  const { url } = await start();
  expect(expected.status).toBe(200);
  expect(await send(url, body)).toEqual(expected);
  expect(await send(url, body, { cuts: [...body.keys()] })).toEqual(expected);
});

test("req.files has multer's shape", async () => {
  const action = ({ req }) =>
    req.files.map((file) => ({ ...file, path: file.path === join(file.destination, file.filename) }));
  const body = form(part('name="a"; filename="a.txt"', 'hello'));
  const file = { fieldname: 'a', originalname: 'a.txt', encoding: '7bit', mimetype: 'text/plain', size: 5, path: true };
  for (const { url } of [await mount(fast({ 'POST /': action })), await startMulter(action)])
    expect((await send(url, body)).body).toEqual([
      { ...file, destination: expect.any(String), filename: expect.stringMatching(/^[\da-f]{32}$/) },
    ]);
});

describe.each([
  ['ISO-8859-15', '5 \xa4', '5 €'],
  ['windows-1251', '\xcc\xe8\xf0', 'Мир'],
  // The last byte is also a backslash.
  ['Shift_JIS', '\x94\xad\x95\x5c', '発表'],
])('text in %s', (charset, bytes, text) => {
  const parts = [part(`name="${bytes}"`, bytes), part(`name="${bytes}"; filename="${bytes}"`, bytes)];
  const decoded = { fields: { [text]: text }, files: [[text, text, 'text/plain', bytes]] };

  test("is decoded by its part's label, which outranks the form's", async () => {
    const body = form(part('name="a"', bytes, labelled(charset)), part('name="_charset_"', 'UTF-8'));
    expect((await send((await start()).url, body)).body.fields.a).toBe(text);
  });

  test('is decoded by a _charset_ field, names too', async () => {
    const { body } = await send((await start()).url, form(...parts, part('name="_charset_"', charset)));
    expect(body).toEqual({ ...decoded, fields: { ...decoded.fields, _charset_: charset } });
  });

  test("is decoded by the request's label, names too", async () => {
    const headers = { 'Content-Type': `multipart/form-data; charset=${charset}; boundary="b"` };
    expect((await send((await start()).url, form(...parts), { headers })).body).toEqual(decoded);
  });
});

test('a label of UTF-16 does not garble plain names', async () => {
  const headers = { 'Content-Type': 'multipart/form-data; boundary=b; charset=UTF-16LE' };
  const { body } = await send((await start()).url, form(part('name="ab"', '\xe9\0')), { headers });
  expect(body.fields).toEqual({ ab: 'é' });
});

const FILE = part('name="file"; filename="a"', 'hello');
const LONG = 'b'.repeat(300);

test.each(
  [
    ['an unknown charset', part('name="a"', '1', labelled('klingon')), 415, '"klingon" is unknown'],
    ['an unknown _charset_', part('name="_charset_"', 'klingon'), 415, '"klingon" is unknown'],
    ['an unknown charset of a file name', part("name=a; filename*=klingon''a", '1'), 415, '"klingon" is unknown'],
    ['unlabelled text that is not UTF-8', part('name="a"', 'Zo\xeb'), 400, 'UTF-8'],
    ['such a name', part('name="Zo\xeb"'), 400, 'UTF-8'],
    ['such a file name', part('name="a"; filename="Zo\xeb"'), 400, 'UTF-8'],
    ['text that is not as labelled', part('name="a"', '\x94', labelled('Shift_JIS')), 400, 'SHIFT_JIS'],
    ['base64', part('name="a"', 'YQ==', 'Content-Transfer-Encoding: base64'), 415, '"base64"'],
    ['a nameless part', part('filename="a"', '1'), 400, 'no name'],
    ['a file name with an open quote', part('name="a"; filename="a', '1'), 400, 'Content-Disposition'],
    ['a file name with a bare quote', part('name="a"; filename="a"b.txt"', '1'), 400, 'Content-Disposition'],
    ['a file name with a space and no quotes', part('name=a; filename=a b.txt', '1'), 400, 'Content-Disposition'],
    ['a header that is none', part('name="a"', '1', 'no colon'), 400, 'cannot be read'],
    ['endless headers', part(`name="${'a'.repeat(20_000)}"`), 400, 'too long'],
    ['endless names', Buffer.concat(Array(30).fill(part(`name=${'a'.repeat(10_000)}`))), 413, 'field names'],
    ['many long headers', Buffer.concat(Array(100).fill(part(`name=a; p=${'1'.repeat(12_000)}`))), 400, 'together'],
    ['many parameters', part(`name=a${';p=1'.repeat(2400)}`), 400, '32 parameters'],
    ['1,001 fields', Buffer.concat(Array(1001).fill(part('name="a"'))), 413, '1000 fields'],
    ['endless empty file inputs', Buffer.concat(Array(3000).fill(part('name="a"', '', BINARY))), 413, 'parts'],
    ['names nested too deep', part(`name="a${'[a]'.repeat(40)}"`), 400, '32'],
    ['compression', '', 415, '"gzip"', { 'Content-Encoding': 'gzip' }],
    ['no boundary', '', 400, 'names no boundary', { 'Content-Type': 'multipart/form-data' }],
    ['another boundary', '', 400, 'not have its boundary', { 'Content-Type': 'multipart/form-data; boundary=c' }],
    ['an endless boundary', '', 400, 'too long', { 'Content-Type': `multipart/form-data; boundary=${LONG}` }],
  ].map(([name, bad, status, cause, headers]) => ({ name, bad, status, cause, headers })),
)('$name is refused with its cause', async ({ bad, status, cause, headers }) => {
  const answer = await send((await start()).url, form(FILE, bad), { headers });
  expect([answer.status, answer.body.hostError]).toEqual([status, expect.stringContaining(cause)]);
});

test('file inputs left empty do not count toward the limit of files', async () => {
  const { url } = await start({ uploadLimit: { files: 1 } });
  const { body } = await send(url, form(...Array(30).fill(part('name="more"; filename=""', '', BINARY)), FILE));
  expect(body).toEqual({ fields: {}, files: [['file', 'a', 'text/plain', 'hello']] });
});

test.each(['', 'a/..'])('a file with content and the name "%s" is kept, with no name', async (name) => {
  const { body } = await send((await start()).url, form(part(`name="a"; filename="${name}"`, '1', BINARY)));
  expect(body.files).toEqual([['a', '', 'application/octet-stream', '1']]);
});

test('numeric keys are read as in a URL-encoded form', async () => {
  const client = await start();
  const { body } = await client.post('/').send('qty[4711]=2').expect(200);
  await client.post('/').field('qty[4711]', '2').expect(200, body);
  expect(body.fields).toEqual({ qty: { 4711: '2' } });
});

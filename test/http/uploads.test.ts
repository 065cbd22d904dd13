import { readdirSync, readFileSync } from 'node:fs';
import { request as post } from 'node:http';
import os from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import multer from 'multer';
import { folderWith } from '../support/files';
import { mount } from '../support/http';
import { fast, until } from './fast';

const basePath = folderWith();
let temporary;
const stored = () => readdirSync(temporary).length;

beforeEach(() => {
  temporary = folderWith();
  jest.spyOn(os, 'tmpdir').mockReturnValue(temporary);
});
// Whatever became of the request, no temporary file stays.
afterEach(() => {
  jest.restoreAllMocks();
  return until(() => stored() === 0);
}, 10_000);

async function describeUpload(request) {
  const [file] = request.getUploadedFiles().file;
  const facts = [file.getClientFilename(), file.getClientMediaType(), file.getSize(), await text(file.getStream())];
  return { facts, body: request.getParsedBody(), stored: stored() };
}

test.each([
  ['the layer', [], 1],
  ["the host's multer", [multer({ defParamCharset: 'utf8' }).single('file')], 0],
])('a file and its fields arrive when %s reads them', async (_name, before, files) => {
  const client = await mount(...before, fast({ 'POST /': describeUpload }));
  await client
    .post('/')
    .field('User[name]', 'Zoé')
    .attach('file', Buffer.from('hello'), { filepath: '../../été.txt', contentType: 'text/plain' })
    .expect(200, { facts: ['été.txt', 'text/plain', 5, 'hello'], body: { User: { name: 'Zoé' } }, stored: files });
});

test('moveTo keeps a file, once', async () => {
  const keep = async (request) => {
    const [file] = request.getUploadedFiles().file;
    await file.moveTo('@app/kept');
    await file.moveTo('@app/again');
  };
  const client = await mount(fast({ 'POST /': keep }, { basePath }));
  expect((await client.post('/').attach('file', Buffer.from('hello'), 'a')).body.code).toBe('E_UPLOAD_MOVED');
  expect(readFileSync(join(basePath, 'kept'), 'utf8')).toBe('hello');
});

test.each([
  ['a file of exactly the limit', { uploadLimit: 100 }, [100], 200],
  ['a file over the limit', { uploadLimit: 100 }, [101], 413],
  ['files that pass the limit together', { uploadLimit: 100 }, [60, 60], 413],
  ['a file over 10 MB', {}, [10 * 2 ** 20 + 1], 413],
  ['20 files', {}, Array(20).fill(1), 200],
  ['21 files', {}, Array(21).fill(1), 413],
  ['more files than configured', { uploadLimit: { files: 1 } }, [1, 1], 413],
  ['fields over bodyLimit', { bodyLimit: 5 }, [1], 413],
])('the status for %s is as its limit says', async (_name, config, sizes, status) => {
  const client = await mount(fast({ 'POST /': () => 'ok' }, config));
  const request = client.post('/').field('a', 'four').field('b', 'four');
  for (const size of sizes) request.attach('file', Buffer.alloc(size), 'a.bin');
  await request.expect(status);
});

test.each([
  ['the action throws', '/', 500],
  ['piped middleware reads it and the host answers', '/old', 404],
])('a file is removed when %s', async (_name, path, status) => {
  let seen;
  const process = async (request, handler) => {
    await request.parseBody();
    seen = stored();
    return handler.handle(request);
  };
  const client = await mount(fast({ 'POST /': () => Promise.reject(new Error('no')) }, { middleware: [{ process }] }));
  await client.post(path).attach('file', Buffer.from('hello'), 'a').expect(status);
  expect(seen).toBe(1);
});

test.each([
  ['hangs up', (request) => request.destroy()],
  ['ends the body in the middle of a file', (request) => request.end()],
  ['sends without end', (request) => request.write(Buffer.alloc(5000))],
])(
  'a client that %s reaches no action and leaves no file',
  async (_name, misbehave) => {
    const action = jest.fn(() => 'ok');
    const client = await mount(fast({ 'POST /': action, 'GET /': () => 'ok' }, { uploadLimit: 1000, bodyLimit: 1000 }));
    const request = post(client.url, {
      method: 'POST',
      headers: { 'Content-Type': 'multipart/form-data; boundary=b' },
    });
    const part = '--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\nsome bytes of a file';
    request.on('error', () => undefined).write(`${part}\r\n${part}`);
    await until(() => stored() === 2);
    misbehave(request);
    await until(() => stored() === 0);
    await client.get('/').expect(200);
    expect(action).not.toHaveBeenCalled();
  },
  10_000,
);

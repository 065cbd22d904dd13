import { readFileSync } from 'node:fs';
import { once } from 'node:events';
import { request as post } from 'node:http';
import { connect } from 'node:net';
import os from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import express from 'express';
import fileUpload from 'express-fileupload';
import multer from 'multer';
import { fromExpress, Model, PikoResponse } from 'piko-express';
import { folderWith } from '../support/files';
import { mount } from '../support/http';
import { fast, signal, until } from './fast';
import { form, part, send, TYPE, watchTemporaryFiles } from './multipart-bodies';

const basePath = folderWith();
const stored = watchTemporaryFiles();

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

const TWO_FILES = form(part('name="file"; filename="a"', 'one'), part('name="file"; filename="b"', 'two'));
const ON_THE_WIRE = `POST / HTTP/1.1\r\nHost: a\r\nContent-Type: ${TYPE}\r\nContent-Length: ${TWO_FILES.length}\r\n\r\n${TWO_FILES}`;
const dial = ({ port }) => connect(port, '127.0.0.1').on('error', () => undefined);

test('bodies that end at each byte, all at once, get a 400 with their files already gone', async () => {
  const { url } = await mount(fast({ 'POST /': () => ({}) }));
  const lengths = [...TWO_FILES.keys()].slice(1, -2);
  const answers = await Promise.all(lengths.map((length) => send(url, TWO_FILES.subarray(0, length))));
  expect(answers.map(({ status }) => status)).toEqual(lengths.map(() => 400));
  expect(stored()).toBe(0);
}, 30_000);

test('clients that hang up at each byte, all at once, reach no action and leave no file', async () => {
  let [begun, ended] = [0, 0];
  const process = (request, handler) => {
    begun++;
    return request
      .parseBody()
      .then(() => handler.handle(request))
      .finally(() => ended++);
  };
  const action = jest.fn();
  const client = await mount(fast({ 'POST /': action }, { middleware: [{ process }] }));
  const sockets = [...TWO_FILES.keys()].map((missing) => {
    const socket = dial(client);
    socket.write(ON_THE_WIRE.slice(0, -1 - missing));
    return socket;
  });
  await until(() => begun === sockets.length && stored() > 0);
  for (const socket of sockets) socket.destroy();
  await until(() => ended === sockets.length);
  expect([stored(), action.mock.calls]).toEqual([0, []]);
}, 30_000);

test.each([
  ['alone', ''],
  ['queued behind another request', 'GET / HTTP/1.1\r\nHost: a\r\n\r\n'],
])('an upload %s whose client leaves keeps its files until the action is done', async (_name, before) => {
  const [entered, gone, read] = [signal(), signal(), signal()];
  const action = async (request) => {
    request.req.socket.once('close', gone.resolve);
    entered.resolve();
    await gone;
    read.resolve(await text(request.getUploadedFiles().file[1].getStream()));
    return 'ok';
  };
  const socket = dial(await mount(fast({ 'POST /': action, 'GET /': () => gone.then(() => 'ok') })));
  socket.write(before + ON_THE_WIRE);
  await entered;
  socket.destroy();
  expect(await read).toBe('two');
  await until(() => stored() === 0);
});

const SLOW_PAGE = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';

test.each([
  ['JSON', 'POST / HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: 20\r\n\r\n{"a":'],
  ['an upload', ON_THE_WIRE.slice(0, -10)],
])('a hang-up in the middle of %s, queued behind another request, fails that request alone', async (_name, half) => {
  const [begun, failed] = [signal(), signal()];
  const process = (request, handler) => {
    if (request.getMethod() === 'GET') return failed.then(() => handler.handle(request));
    begun.resolve();
    return request.parseBody().catch((error) => (failed.resolve(error), new PikoResponse('')));
  };
  const client = await mount(fast({ 'POST /': () => 'ok', 'GET /': () => 'ok' }, { middleware: [{ process }] }));
  const socket = dial(client);
  socket.write(SLOW_PAGE + half);
  await begun;
  socket.destroy();
  expect(await failed).toMatchObject({ code: 'E_MALFORMED_BODY' });
  await client.get('/').expect(200);
});

test.each([
  ['refused by Express middleware', fromExpress((_req, res) => res.sendStatus(403))],
  ['held by Express middleware', fromExpress(() => undefined)],
  ['answered with a stream', { process: () => new PikoResponse(new PassThrough()) }],
])('uploads that are queued behind another request and %s leave no file', async (_name, guard) => {
  let guarded = 0;
  const process = async (request, handler) => {
    if (request.getMethod() === 'GET') return new Promise(() => undefined);
    await request.parseBody();
    guarded++;
    return guard.process(request, handler);
  };
  const socket = dial(await mount(fast({ 'POST /': () => 'ok', 'GET /': () => 'ok' }, { middleware: [{ process }] })));
  socket.write(SLOW_PAGE + ON_THE_WIRE.repeat(2));
  await until(() => guarded === 2);
  expect(stored()).toBe(4);
  socket.destroy();
  await until(() => stored() === 0);
});

describe('when earlier middleware has read a multipart body', () => {
  const post = async (before, action, body) => send((await mount(before, fast({ 'POST /': action }))).url, body);
  const listFiles = (request) => Object.keys(request.getUploadedFiles());

  test('it is left to a parser that calls back before the end of the request', async () => {
    const parser = (req, _res, next) =>
      req.on('data', (chunk) => {
        if (!String(chunk).trimEnd().endsWith('--')) return;
        req.body = { by: 'parser' };
        next();
      });
    const answer = await post(parser, (request) => request.getParsedBody(), TWO_FILES);
    expect(answer).toMatchObject({ status: 200, body: { by: 'parser' } });
  });

  test('asking for files that it has kept to itself is an error', async () => {
    const answer = await post((req, _res, next) => req.resume().on('end', next), listFiles, TWO_FILES);
    expect(answer).toMatchObject({ status: 500, body: { code: 'E_BODY_ALREADY_READ' } });
  });

  test.each([
    ['multer', multer().single('file'), ''],
    ['multer and a cleaner', [multer().none(), (req, _res, next) => ((req.body = { ...req.body }), next())], 'a'],
    ['express-fileupload', fileUpload(), ''],
  ])('a form with no files gives none after %s', async (_name, parser, field) => {
    const body = field ? form(part(`name="${field}"`, '1')) : form(part('name="file"; filename=""', ''));
    expect(await post(parser, listFiles, body)).toMatchObject({ status: 200, body: [] });
  });
});

describe('when the platform has read a multipart body into a Buffer', () => {
  const platform = express.raw({ type: '*/*', verify: (req, _res, rawBody) => Object.assign(req, { rawBody }) });
  const post = async (action, ...before) =>
    send((await mount(platform, ...before, fast({ 'POST /': action }))).url, TWO_FILES);

  test.each([
    ['asking for its files', (request) => request.getUploadedFiles()],
    ['binding it', (request) => Object.assign(new Model(), { name: '' }).bind(request.getParsedBody())],
  ])('%s is an error', async (_name, action) => {
    expect(await post(action)).toMatchObject({ status: 500, body: { code: 'E_BODY_ALREADY_READ' } });
  });

  test('its bytes are there', async () => {
    expect((await post((request) => [String(request.getRawBody())])).body).toEqual([String(TWO_FILES)]);
  });

  test('multer gives the files, set up as the error says', async () => {
    const parser = multer({ streamHandler: (req, parser) => parser.end(req.rawBody) }).any();
    expect((await post(describeUpload, parser)).body.facts).toEqual(['a', 'text/plain', 3, 'one']);
  });
});

test('an upload that the host answers midway leaves no file', async () => {
  const impatient = (_req, res, next) => {
    void until(() => stored() === 2).then(() => res.status(503).end());
    next();
  };
  const socket = dial(await mount(impatient, fast({ 'POST /': () => 'ok' })));
  socket.write(ON_THE_WIRE.slice(0, -10));
  expect(String(await once(socket, 'data'))).toContain('503');
  await until(() => stored() === 0);
});

test('a disk that fails is a 500 for that request alone', async () => {
  const { url } = await mount(fast({ 'POST /': () => ({}) }));
  jest.mocked(os.tmpdir).mockReturnValueOnce(os.tmpdir()).mockReturnValueOnce(join(basePath, 'missing'));
  expect(await send(url, TWO_FILES)).toMatchObject({ status: 500, body: { code: 'ENOENT' } });
  expect(stored()).toBe(0);
  expect((await send(url, TWO_FILES)).status).toBe(200);
});

test('a stream opened once its file is gone is reported, and throws nothing', async () => {
  const reported = signal();
  const action = (request) => {
    const [file] = request.getUploadedFiles().file;
    void until(() => stored() === 0).then(() => file.getStream().resume());
    return {};
  };
  await send((await mount(fast({ 'POST /': action }, { onError: reported.resolve }))).url, TWO_FILES);
  expect(await reported).toMatchObject({ code: 'ENOENT' });
});

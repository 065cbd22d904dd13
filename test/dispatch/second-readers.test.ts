import { request as httpRequest } from 'node:http';
import { PassThrough } from 'node:stream';
import { finished } from 'node:stream/promises';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import express from 'express';
import { body } from 'express-validator';
import methodOverride from 'method-override';
import multer from 'multer';
import { Controller, fromExpress } from 'piko-express';
import { CsrfFilter } from 'piko-express/user';
import { form, part, send } from '../http/multipart-bodies';
import { isExpress4 } from '../support/both-ways';
import { mount } from '../support/http';
import { site } from '../support/site';

const verify = (req) => {
  if (req.get('X-Signature') === 'bad') throw new Error('Forged');
};
const echo = (req, res) => res.json({ old: req.body, file: req.file?.originalname });

function layer(filters, { passes = false, target = 'site/note/save', ...config } = {}) {
  class NoteController extends Controller {
    static filters = { ...filters };
    saveAction() {
      return passes ? this.pass() : this.request.getParsedBody();
    }
  }
  return site({ note: NoteController }, { routes: { '/': target }, ...config });
}

describe.each([
  ['in place', () => fromExpress(body('a').trim())],
  ['by replacing it', () => fromExpress((req, _res, next) => next(void (req.body = { a: 'x' })))],
  [
    'with withParsedBody',
    () => ({ process: (request, handler) => handler.handle(request.withParsedBody({ a: 'x' })) }),
  ],
])('once a filter has cleaned the body %s', (_how, cleaner) => {
  test('a parser that is a later filter still verifies, and the body stays clean', async () => {
    const client = await mount(layer([cleaner(), fromExpress(express.json({ verify }))]));
    await client.post('/').send({ a: ' x ' }).expect(200, { a: 'x' });
    await client.post('/').set('X-Signature', 'bad').send({ a: ' x ' }).expect(403);
    const packed = client.post('/').type('json').set('Content-Encoding', 'gzip');
    await packed
      .serialize((bytes) => bytes)
      .send(gzipSync('{"a":" x "}'))
      .expect(200, { a: 'x' });
  });
});

test("after pass(), the old route's parser verifies, and leaves a cleaned body clean", async () => {
  const client = await mount(layer([fromExpress(body('a').trim())], { passes: true }), express.json({ verify }), echo);
  await client
    .post('/')
    .send({ a: ' x ' })
    .expect(200, { old: { a: 'x' } });
  await client.post('/').set('X-Signature', 'bad').send({ a: ' x ' }).expect(403);
});

test('a cleaner behind a reader that is no parser is heard', async () => {
  const reader = (req, _res, next) => req.on('data', () => {}).on('end', next);
  const cleaner = (req, _res, next) => next(void (req.body = { a: `${req.body.a}!` }));
  const client = await mount(layer([fromExpress([body('a').trim(), reader, cleaner])]));
  await client.post('/').send({ a: ' x ' }).expect(200, { a: 'x!' });
});

test("after pass(), the old route's multer gets an upload whose fields were cleaned", async () => {
  const client = await mount(layer([fromExpress(body('a').trim())], { passes: true }), multer().single('f'), echo);
  await client
    .post('/')
    .field('a', 'x')
    .attach('f', Buffer.from('1'), 'f.txt')
    .expect({ old: { a: 'x' }, file: 'f.txt' });
});

test.each([
  ['for await', (req) => text(req)],
  ['pipe', (req) => text(req.pipe(new PassThrough()))],
  [
    'readable events',
    (req) => {
      let all = '';
      req.on('readable', () => {
        for (let chunk; (chunk = req.read());) all += chunk;
      });
      return finished(req).then(() => all);
    },
  ],
])('after pass(), the old route reads the exact bytes of an upload with %s', async (_name, read) => {
  const numbers = Array.from({ length: 60_000 }, (_, index) => index).join();
  const sent = form(part('name="f"; filename="f"', numbers));
  const old = (req, res) => read(req).then((got) => res.json({ isSame: got === String(sent) }));
  const { url } = await mount(layer([], { passes: true }), old);
  expect(await send(url, sent)).toEqual({ status: 200, body: { isSame: true } });
});

test('a filter that only waits for the end of the body goes on', async () => {
  const client = await mount(layer([fromExpress((req, _res, next) => finished(req).then(() => next()))]));
  await client.post('/').send({ a: 1 }).expect(200, { a: 1 });
});

test.each([
  ['a parser', () => [express.json(), (_req, res) => res.send('read')]],
  ['a listener', () => [(req, res) => req.on('data', () => {}).on('end', () => res.send('read'))]],
])('an empty chunked body is still there for %s after pass()', async (_name, old) => {
  const { url } = await mount(layer([], { passes: true }), ...old());
  const headers = { 'Content-Type': 'application/json', 'Transfer-Encoding': 'chunked' };
  const response = await new Promise((resolve) => httpRequest(url, { method: 'POST', headers }, resolve).end());
  expect(await text(response)).toBe('read');
});

test("a list's rewrite reaches the host, also of an address that piped middleware had changed", async () => {
  const unprefix = { process: (request, handler) => handler.handle(request.withUri(request.getUri().withPath('/'))) };
  const rewrite = (req, _res, next) => next(((req.url = '/old'), 'route'));
  const piko = layer([], { middleware: [unprefix], target: [rewrite, 'site/note/save'] });
  await (await mount(piko, (req, res) => res.send(req.url))).get('/fr').expect('/old');
});

test('an overridden method does not make a request from another site safe', async () => {
  const client = await mount(layer([fromExpress(methodOverride('_method')), new CsrfFilter()]));
  await client.post('/?_method=GET').set('Sec-Fetch-Site', 'cross-site').expect(403);
});

test('a list reads a wildcard as its Express gives it, and the action gets one string', async () => {
  const seen = [];
  const look = (req, _res, next) => next(void seen.push(isExpress4 ? req.params[0] : req.params.path));
  const file = class extends Controller {
    viewAction(params) {
      return params;
    }
  };
  const client = await mount(site({ file }, { routes: { '/f/*path': [look, 'site/file/view'] } }));
  await client.get('/f/private/a').expect({ path: 'private/a' });
  expect(seen).toEqual([isExpress4 ? 'private/a' : ['private', 'a']]);
});

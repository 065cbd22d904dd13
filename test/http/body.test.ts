import { once } from 'node:events';
import { request as post } from 'node:http';
import { gzipSync } from 'node:zlib';
import express from 'express';
import { mount } from '../support/http';
import { fast } from './fast';

const handlers = {
  'POST /': (request) => ({ body: request.getParsedBody() }),
  'POST /raw': (request) => ({ raw: request.getRawBody().toString() }),
};

test.each([
  ['json', '{ "a":  [1, "é"] }', { a: [1, 'é'] }],
  ['application/vnd.api+json', '[1]', [1]],
  ['form', 'User[name]=A+B&tags[]=1&tags[]=2', { User: { name: 'A B' }, tags: ['1', '2'] }],
  ['form', '__proto__[admin]=1&a=1', { a: '1' }],
  ['text', 'plain', {}],
  ['json', '', {}],
])('a %s body %p is parsed, and its bytes are kept', async (type, raw, body) => {
  const client = await mount(fast(handlers));
  await client.post('/').type(type).send(raw).expect(200, { body });
  await client.post('/raw').type(type).send(raw).expect(200, { raw });
});

test.each([
  ['malformed JSON', 'json', '{"a":', 400, 'E_MALFORMED_BODY'],
  ['JSON nested without bound', 'json', '['.repeat(5000) + ']'.repeat(5000), 400, 'E_MALFORMED_BODY'],
  ['a form nested without bound', 'form', `a${'[a]'.repeat(50)}=1`, 400, 'E_MALFORMED_BODY'],
  ['a form of too many fields', 'form', 'a=1&'.repeat(1001), 413, 'E_BODY_TOO_LARGE'],
  ['a body over 1 MB', 'text', 'x'.repeat(2 ** 20 + 1), 413, 'E_BODY_TOO_LARGE'],
  ['an unknown charset', 'application/json; charset=nope', '{}', 415, 'E_UNREADABLE_BODY'],
  ['multipart with no boundary', 'multipart/form-data', 'x', 400, 'E_MALFORMED_BODY'],
  ['multipart that ends early', 'multipart/form-data; boundary=b', '--b\r\n', 400, 'E_MALFORMED_BODY'],
])('%s is refused, and the server carries on', async (_name, type, text, status, code) => {
  const client = await mount(fast(handlers));
  expect((await client.post('/').type(type).send(text).expect(status)).body.code).toBe(code);
  await client.post('/').expect(200, { body: {} });
});

test('bodyLimit is exact, and counts a compressed body as it unpacks', async () => {
  const client = await mount(fast(handlers, { bodyLimit: '1kb' }));
  const send = (body) => client.post('/').type('bin').send(body);
  await send(Buffer.alloc(1024)).expect(200);
  await send(Buffer.alloc(1025)).expect(413);
  await send(gzipSync(Buffer.alloc(1025)))
    .set('Content-Encoding', 'gzip')
    .expect(413);
});

test('a body of unknown length is refused once it passes the limit, before it ends', async () => {
  const client = await mount(fast(handlers, { bodyLimit: 10 }));
  const request = post(client.url, { method: 'POST' });
  request.write('x'.repeat(11));
  const [response] = await once(request, 'response');
  request.destroy();
  expect(response.statusCode).toBe(413);
});

test('a body that the host has parsed is used as it is, and its lost bytes are a clear error', async () => {
  const client = await mount(express.json({ reviver: (key, value) => (key ? 'host' : value) }), fast(handlers));
  await client
    .post('/')
    .send({ a: 1 })
    .expect({ body: { a: 'host' } });
  await client
    .post('/')
    .type('form')
    .send('a=1')
    .expect({ body: { a: '1' } });
  expect((await client.post('/raw').send({ a: 1 })).body.code).toBe('E_RAW_BODY_UNAVAILABLE');
});

test.each([
  ['req.rawBody', express.json({ verify: (req, _res, rawBody) => Object.assign(req, { rawBody }) })],
  ['express.raw', express.raw({ type: '*/*' })],
])('the bytes that the host has kept with %s are the raw body', async (_name, parser) => {
  await (await mount(parser, fast(handlers))).post('/raw').type('json').send('{ }').expect({ raw: '{ }' });
});

test('piped middleware must await parseBody(), and the action then gets the same body', async () => {
  const process = async (request, handler) => {
    expect(() => request.getParsedBody()).toThrow('parseBody()');
    return (await Promise.all([request.parseBody(), handler.handle(request)]))[1];
  };
  const client = await mount(fast(handlers, { middleware: [{ process }] }));
  await client
    .post('/')
    .send({ a: 1 })
    .expect(200, { body: { a: 1 } });
});

import { createReadStream } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { once } from 'node:events';
import express from 'express';
import { Controller, FastApplication, HttpException, PikoResponse } from 'piko-express';
import { fast, signal } from '../http/fast';
import { folderWith } from '../support/files';
import { clientFor, mount, serve } from '../support/http';
import { site } from '../support/site';

const throwing = (value) => () => {
  throw value;
};
const ok = { 'GET /ok': () => 'ok' };

test.each([
  ['throws a 404', throwing(new HttpException()), 404, /Not Found/],
  ['throws a string', throwing('route'), 500, /E_NON_ERROR_THROWN.*route/],
  ['throws undefined', throwing(undefined), 500, /E_NON_ERROR_THROWN/],
  ['rejects with null', async () => throwing(null)(), 500, /E_NON_ERROR_THROWN/],
  ['returns null', () => null, 500, /indexAction\(\) returned null/],
  ['returns nothing', () => undefined, 500, /indexAction\(\) returned undefined/],
  ['returns what JSON cannot hold', () => ({ big: 1n }), 500, /BigInt/],
  ['streams a missing file', () => createReadStream(join(folderWith(), 'none')), 500, /ENOENT/],
])('the host gets an error when an action %s', async (_name, action, status, message) => {
  class DefaultController extends Controller {
    indexAction() {
      return action();
    }
  }
  const client = await mount(site({ default: DefaultController }));
  expect((await client.get('/site').expect(status)).body.hostError).toMatch(message);
});

test("Express's own last handler reads the status and headers of an HttpException", async () => {
  const error = new HttpException(429, 'Slow down', { headers: { 'Retry-After': '5' } });
  const client = await serve(express().use(fast({ 'GET /': throwing(error) })));
  await client.get('/').expect(429).expect('Retry-After', '5');
});

test('a malformed escape in a parameter is a 400', async () => {
  const client = await mount(fast({ 'GET /post/:id': (_request, params) => params }));
  await client.get('/post/%E0%A4%A').expect(400);
  await client.get('/post/%C3%A9').expect(200, { id: 'é' });
});

test('the host gets the first error when the error handler fails too', async () => {
  const [first, second, onError] = [new Error('first'), new Error('second'), jest.fn()];
  const client = await mount(
    fast({ 'GET /': throwing(first) }, { errorHandler: { handle: throwing(second) }, onError }),
  );
  await client.get('/').expect(500, { hostError: 'first' });
  expect(onError.mock.calls.map(([error]) => error)).toEqual([second]);
});

describe('in production', () => {
  beforeEach(() => jest.replaceProperty(process, 'env', { ...process.env, NODE_ENV: 'production' }));
  afterEach(async () => {
    // Express logs an error one turn after it has answered.
    await new Promise(setImmediate);
    jest.restoreAllMocks();
  });

  test.each([
    [new Error('the secret'), 500],
    [new HttpException(503, 'the secret'), 503],
    ['the secret', 500],
  ])('a client sees nothing of %p, alone or in a host', async (error, status) => {
    jest.spyOn(console, 'error').mockImplementation(() => undefined);
    const alone = await new FastApplication().listen('GET', '/', throwing(error)).run(0, '127.0.0.1');
    for (const client of [clientFor(alone), await serve(express().use(fast({ 'GET /': throwing(error) })))]) {
      expect((await client.get('/').expect(status)).text).not.toMatch(/secret|\.ts/);
    }
  });
});

test('a stream that fails halfway cuts the connection and is reported', async () => {
  const [stream, reported] = [new PassThrough(), signal()];
  const client = await mount(fast({ ...ok, 'GET /': () => stream }, { onError: reported.resolve }));
  stream.write('half');
  const [response] = await once(get(client.url), 'response');
  stream.destroy(new Error('disk'));
  await expect(response.toArray()).rejects.toThrow('aborted');
  expect((await reported).message).toBe('disk');
  await client.get('/ok').expect(200);
});

test.each(['before', 'during'])('a client that hangs up %s a stream has it closed, and is no error', async (moment) => {
  const [stream, entered, onError] = [new PassThrough(), signal(), jest.fn()];
  const closed = new Promise((resolve) => stream.on('close', resolve));
  const action = async ({ res }) => {
    entered.resolve();
    if (moment === 'before') await once(res, 'close');
    return stream;
  };
  const client = await mount(fast({ ...ok, 'GET /': action }, { onError }));
  stream.write('half');
  const request = get(client.url).on('error', () => undefined);
  await (moment === 'before' ? entered : once(request, 'response'));
  request.destroy();
  await closed;
  await client.get('/ok').expect(200);
  expect(onError).not.toHaveBeenCalled();
});

test("a user's text stays text in redirects and headers", async () => {
  class DefaultController extends Controller {
    goAction({ text }) {
      return this.redirect(`/to/${text}`);
    }
    headerAction({ text }) {
      return new PikoResponse().withHeader('X-Name', text);
    }
  }
  const client = await mount(site({ default: DefaultController }));
  const query = { text: 'é\r\nSet-Cookie: a="<b>"' };
  const redirect = await client.get('/site/default/go').query(query).expect(302);
  expect(redirect.headers.location).toBe('/to/%C3%A9%0D%0ASet-Cookie:%20a=%22%3Cb%3E%22');
  expect(redirect.text).toBe(`Found. Redirecting to ${redirect.headers.location}`);
  const refused = await client.get('/site/default/header').query(query).expect(500);
  expect(refused.body.hostError).toContain('X-Name');
  expect(refused.headers).not.toHaveProperty('set-cookie');
});

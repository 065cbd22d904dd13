import { EventEmitter, on, once } from 'node:events';
import { get } from 'node:http';
import { connect } from 'node:net';
import { PassThrough, Readable, Stream } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setImmediate as tick } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import compression from 'compression';
import { Controller, HttpException, PikoResponse } from 'piko-express';
import { mount } from '../support/http';
import { site } from '../support/site';
import { fast, signal, until } from './fast';

const bytes = (content = '12345678') => Uint8Array.from(Buffer.from(content));
const padded = () => bytes('........12345678........').buffer;
const VIEWS = [Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array];
const BODIES = [
  ...[...VIEWS, Float32Array, Float64Array, BigInt64Array, BigUint64Array, DataView].map((View) => [
    View.name,
    () => new View(padded(), 8, 8 / (View.BYTES_PER_ELEMENT ?? 1)),
  ]),
  ['ArrayBuffer', () => bytes().buffer],
  ['Blob', () => new Blob(['1234', '5678'])],
  ['File', () => new File([bytes()], 'a.png', { type: 'image/png' }), 'image/png'],
  ['web stream', () => ReadableStream.from(['12', bytes('345'), bytes('678').buffer])],
  [
    'async generator',
    async function* () {
      yield* ['1234', bytes('5678')];
    },
  ],
  [
    'generator',
    function* () {
      yield* ['1234', '', '5678'];
    },
  ],
  [
    'stream of an old library',
    () => {
      const old = new Stream();
      setImmediate(() => (old.emit('data', '12345678'), old.emit('end')));
      return old;
    },
  ],
  ['fetch Response', () => new Response(bytes(), { headers: { 'Content-Type': 'image/png' } }), 'image/png'],
];

const controllerOf = (Base, indexAction) =>
  site({
    default: class extends Base {
      indexAction() {
        return indexAction();
      }
    },
  });
const WAYS = [
  ['from a handler', (make) => fast({ 'GET /site': make })],
  ['from an action', (make) => controllerOf(Controller, make)],
  ['in new PikoResponse()', (make) => fast({ 'GET /site': () => new PikoResponse(make()) })],
  ['in withBody()', (make) => fast({ 'GET /site': () => new PikoResponse().withBody(make()) })],
];

const after = (change) => ({ middleware: [{ process: async (request, next) => change(await next.handle(request)) }] });
const events = (body) => new PikoResponse(body, { headers: { 'Content-Type': 'text/event-stream' } });

describe.each(BODIES.map(([name, make, type = 'application/octet-stream']) => [name, make, type]))(
  'a %s',
  (_name, make, type) => {
    test.each(WAYS)('leaves as its bytes %s', async (_way, router) => {
      const { url } = await mount(router(make));
      for (const [method, body] of Object.entries({ GET: '12345678', HEAD: '' })) {
        const answer = await fetch(`${url}/site`, { method });
        expect([answer.status, answer.headers.get('content-type'), await answer.text()]).toEqual([200, type, body]);
      }
    });

    test('is a Buffer or a Node stream in getBody()', async () => {
      const body = new PikoResponse(make()).getBody();
      const chunks = Buffer.isBuffer(body) ? [body] : await body.toArray();
      expect(chunks.map((chunk) => Buffer.from(chunk)).join('')).toBe('12345678');
    });
  },
);

test('a Blob has its length, yields to a type that is set, and can be sent again', async () => {
  const response = new PikoResponse(new Blob(['é'], { type: 'image/png' }), {
    headers: { 'content-type': 'text/csv' },
  });
  const client = await mount(fast({ 'GET /': () => response }));
  await client.get('/').expect(200, 'é').expect('Content-Type', 'text/csv').expect('Content-Length', '2');
  await client.get('/').expect(200, 'é');
});

test('data that can also be iterated stays JSON', async () => {
  const client = await mount(fast({ 'GET /': () => ({ data: [1], async *[Symbol.asyncIterator]() {} }) }));
  await client.get('/').expect(200, { data: [1] });
});

test('a fetched Response keeps its status and cookies, and loses the encoding that fetch has undone', async () => {
  const upstream = await mount((_req, res) =>
    res
      .status(418)
      .cookie('a', '1')
      .cookie('b', '2')
      .type('text')
      .set('Content-Encoding', 'gzip')
      .send(gzipSync('tea')),
  );
  const base = new PikoResponse('', { headers: { 'Set-Cookie': 'c=3' } });
  const client = await mount(fast({ 'GET /': async () => base.withBody(await fetch(upstream.url)) }));
  const { headers } = await client.get('/').expect(418, 'tea');
  expect(headers['set-cookie']).toEqual(['a=1; Path=/', 'b=2; Path=/', 'c=3']);
});

/** Each gives an idle body, a way to write to it, and a promise of its being closed. */
const SOURCES = [
  [
    'Node stream',
    () => {
      const body = new PassThrough();
      return { body, write: (chunk) => body.write(chunk), closed: once(body, 'close').catch(() => {}) };
    },
  ],
  [
    'web stream',
    () => {
      let controller;
      const closed = signal();
      const body = new ReadableStream({ start: (given) => (controller = given), cancel: closed.resolve });
      return { body, write: (chunk) => controller.enqueue(chunk), closed };
    },
  ],
  [
    'async iterator',
    () => {
      const emitter = new EventEmitter();
      const items = on(emitter, 'item');
      const body = {
        [Symbol.asyncIterator]: () => body,
        next: () => items.next().then(({ done, value }) => ({ done, value: value?.[0] })),
        return: () => items.return(),
      };
      const closed = until(() => emitter.listenerCount('item') === 0);
      return { body, write: (chunk) => emitter.emit('item', chunk), closed };
    },
  ],
];

describe.each(SOURCES)('an idle %s', (_name, open) => {
  test.each(['identity', 'gzip', 'br'])(
    'of events flows behind compression() as %s, until the client leaves',
    async (encoding) => {
      const [{ body, write, closed }, onError] = [open(), jest.fn()];
      const { url } = await mount(compression(), fast({ 'GET /': () => events(body) }, { onError }));
      const answer = await fetch(url, { headers: { 'Accept-Encoding': encoding } });
      expect(answer.headers.get('content-encoding') ?? 'identity').toBe(encoding);
      expect(answer.headers.get('cache-control')).toBe('no-cache');
      const reader = answer.body.pipeThrough(new TextDecoderStream()).getReader();
      for (const event of ['data: 1\n\n', `data: ${'x'.repeat(200_000)}\n\n`, 'data: 3\n\n']) {
        write(event);
        let received = '';
        while (received.length < event.length) received += (await reader.read()).value;
        expect(received).toBe(event);
      }
      await reader.cancel();
      await closed;
      expect(onError).not.toHaveBeenCalled();
    },
  );

  test.each([
    ['HEAD is asked', 'head', (response) => response, 200],
    ['a filter replaces it', 'get', (response) => response.withBody('other'), 200],
    ['a filter makes it a 304', 'get', (response) => response.withStatus(304), 304],
    ['a filter throws', 'get', () => Promise.reject(new HttpException(403)), 403],
    [
      'HEAD is asked of what a filter pipes it into',
      'head',
      (r) => r.withBody(r.getBody().pipe(new PassThrough())),
      200,
    ],
  ])('is closed when %s', async (_when, method, change, status) => {
    const { body, closed } = open();
    const client = await mount(fast({ 'GET /': () => events(body) }, after(change)));
    await client[method]('/').expect(status);
    await closed;
  });
});

test('a waiting generator ends at its next yield after the client has left', async () => {
  const [go, ended, left] = [signal(), signal(), signal()];
  async function* ticks() {
    try {
      await go;
      for (;;) yield 'data: 1\n\n';
    } finally {
      ended.resolve('ended');
    }
  }
  const { url } = await mount(fast({ 'GET /': ({ res }) => (res.on('close', left.resolve), events(ticks())) }));
  (await once(get(url), 'response'))[0].destroy();
  await left;
  go.resolve();
  expect(await ended).toBe('ended');
});

test('a stream that waits behind another on one connection is closed with it', async () => {
  const streams = [];
  const { port } = await mount(fast({ 'GET /': () => events(streams[streams.push(new PassThrough()) - 1]) }));
  const socket = connect(port, '127.0.0.1');
  socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(2));
  await once(socket, 'data');
  socket.destroy();
  expect(streams).toHaveLength(2);
  await until(() => streams.every((stream) => stream.destroyed));
});

test('a filter may go on reading a stream after it has answered', async () => {
  const stream = new PassThrough();
  let copy;
  const keep = (response) => ((copy = text(response.getBody())), response.withBody('later'));
  await (await mount(fast({ 'GET /': () => stream }, after(keep)))).get('/').expect(200, 'later');
  stream.end('whole');
  expect(await copy).toBe('whole');
});

describe('a stream that fails', () => {
  const disk = new Error('disk');
  const emitting = (stream) => (setImmediate(() => [1, 2].forEach(() => stream.emit('error', disk))), stream);
  const slowly = after(async (response) => (await tick(), await tick(), response));

  test.each([
    ['was destroyed', () => new PassThrough().destroy(disk), /disk/],
    ['emits two errors', () => emitting(new PassThrough()), /disk/],
    ['is of an old library', () => emitting(new Stream()), /disk/],
    ['is a web stream', () => new ReadableStream({ pull: () => Promise.reject(disk) }), /disk/],
    ['is one of events', () => events(new ReadableStream({ pull: () => Promise.reject(disk) })), /disk/],
    [
      'is locked',
      () => {
        const stream = new ReadableStream();
        return (stream.getReader(), stream);
      },
      /locked/,
    ],
    [
      'is a Response that was read',
      async () => {
        const read = new Response('a');
        return (await read.text(), read);
      },
      /unread/,
    ],
    ['gives objects', () => Readable.from([{ id: 1 }]), /string or bytes, but is { id: 1 }/],
  ])('before the head is an ordinary error: it %s', async (_how, make, message) => {
    const client = await mount(fast({ 'GET /': make }, slowly));
    expect((await client.get('/').expect(500)).body.hostError).toMatch(message);
    await client.head('/').expect(500);
  });

  test.each([
    ['twice', emitting, /disk/, {}],
    ['with an object', (stream) => stream.write({ id: 1 }), /string or bytes/, {}],
    ["behind a filter's pipe()", emitting, /disk/, after((r) => r.withBody(r.getBody().pipe(new PassThrough())))],
  ])('later, %s, cuts the connection and is reported once', async (_how, fail, message, config) => {
    const [stream, onError] = [new PassThrough({ objectMode: true }), jest.fn()];
    const { url } = await mount(fast({ 'GET /': () => stream }, { ...config, onError }));
    stream.write('half');
    const [response] = await once(get(url), 'response');
    fail(stream);
    await expect(response.toArray()).rejects.toThrow('aborted');
    expect(onError.mock.calls.map(([error]) => error.message)).toEqual([expect.stringMatching(message)]);
  });

  test.each([
    ['fails', () => emitting(new PassThrough())],
    [
      'throws as it is destroyed',
      () =>
        new Readable({
          read() {},
          destroy() {
            throw disk;
          },
        }),
    ],
    ['throws as it is cancelled', () => new ReadableStream({ cancel: () => Promise.reject(disk) })],
  ])('harms nothing once it is replaced, when it %s', async (_how, make) => {
    const client = await mount(
      fast(
        { 'GET /': make },
        after(async (r) => (await tick(), r.withBody('other'))),
      ),
    );
    await client.get('/').expect(200, 'other');
    await client.get('/').expect(200, 'other');
  });
});

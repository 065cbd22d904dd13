import express from 'express';
import multer from 'multer';
import { PikoResponse } from 'piko-express';
import { bothWays, expectSame, PLACES } from '../support/both-ways';
import { folderWith } from '../support/files';

describe('what is set on res holds for a returned value', () => {
  const config = { basePath: folderWith({ 'layouts/main.ejs': '<main><%- content %></main>' }) };
  const csv = { 'content-type': 'text/csv; charset=utf-8', 'content-disposition': expect.stringContaining('a.csv') };

  describe.each([
    ['a status', (res) => res.status(422), { a: 1 }, { status: 422, json: { a: 1 } }],
    ['an attachment', (res) => res.attachment('a.csv'), 'a,b', { headers: csv, text: 'a,b' }],
    ['a type, for text', (res) => res.status(201).type('txt'), 'hi', { status: 201, text: 'hi' }],
    ['a type, for bytes', (res) => res.type('csv'), Buffer.from('a,b'), { text: 'a,b' }],
    [
      'a type, for JSON',
      (res) => res.type('application/problem+json'),
      { a: 1 },
      { headers: { 'content-type': 'application/problem+json; charset=utf-8' } },
    ],
  ])('%s', (_name, set, value, literal) => {
    const handler = (_req, res) => set(res).send(value);

    test('by the action', () => expectSame({ config, handler, action: ({ res }) => set(res) && value }, literal));

    test.each(PLACES)('by middleware %s', (place) => {
      const middleware = () => [(_req, res, next) => next(void set(res))];
      return expectSame(
        { place, config, middleware, handler: (_req, res) => res.send(value), action: () => value },
        literal,
      );
    });
  });

  test('unless the response sets its own', async () => {
    const own = new PikoResponse('hi', { status: 200, headers: { 'Content-Type': 'text/plain' } });
    const { after } = await bothWays({ action: ({ res }) => res.status(422).type('csv') && own });
    expect(after).toMatchObject({ status: 200, headers: { 'content-type': 'text/plain; charset=utf-8' } });
  });
});

test.each([
  ['get', '*/*', 302, '/next', { text: 'Found. Redirecting to /next' }],
  ['get', 'text/plain', 301, '/café?a=b c', { text: 'Moved Permanently. Redirecting to /caf%C3%A9?a=b%20c' }],
  ['get', 'text/html', 303, '/a?b=1&c=<i>', { text: expect.stringContaining('/a?b=1&amp;c=%3Ci%3E') }],
  ['get', 'application/json', 307, '/next', { text: '', headers: { vary: 'Accept' } }],
  ['head', 'text/plain', 302, '/next', { headers: { 'content-length': '27', location: '/next' } }],
])("a redirect has Express's body: %s, Accept %s", (method, accept, status, url, literal) =>
  expectSame(
    {
      send: (client) => client[method]('/orders/7').set('Accept', accept),
      handler: (_req, res) => res.redirect(status, url),
      action() {
        return this.redirect(url, status);
      },
    },
    { status, ...literal },
  ),
);

describe('this.pass()', () => {
  const passing = {
    route: 'POST /orders/:id',
    handler: (_req, _res, next) => next(),
    action() {
      return this.pass();
    },
  };
  const echo = (req, res) =>
    res.json({ body: req.body, file: req.file?.buffer.toString(), params: req.params, url: req.url });
  const post = (type, content) => (client) => client.post('/orders/7?a=1').type(type).send(content);
  const upload = (client) => client.post('/orders/7').field('a', '1').attach('photo', Buffer.from('hi'), 'a.txt');
  const parsers = [
    ['json', () => express.json(), post('json', '{"a":1}'), { body: { a: 1 }, url: '/orders/7?a=1' }],
    ['urlencoded', () => express.urlencoded({ extended: false }), post('form', 'a[b]=1'), { body: { 'a[b]': '1' } }],
    ['text', () => express.text(), post('text', 'hi'), { body: 'hi' }],
    ['raw', () => express.raw({ type: '*/*' }), post('json', '[]'), { body: { data: [91, 93] } }],
    ['multer', () => multer().single('photo'), upload, { body: { a: '1' }, file: 'hi' }],
  ];
  const forged = () => {
    throw new Error('bad signature');
  };

  test.each([
    ...parsers,
    ['verify', () => express.json({ verify: forged }), post('json', '{}'), { error: 'bad signature' }],
    ['limit', () => express.json({ limit: 1 }), post('json', '{}'), { type: 'entity.too.large' }],
  ])("leaves the body for the old route's %s", async (_name, parser, send, json) => {
    const { before, after } = await bothWays({ ...passing, send, old: () => [parser(), echo] });
    expect(before.json).toMatchObject(json);
    // With no parser ahead of it, only the action has had a body.
    expect(after).toEqual({ ...before, seen: [expect.anything()] });
  });

  describe.each(PLACES)('with a parser %s', (place) => {
    test.each(parsers)('gives the old route what %s has read', (_name, parser, send, json) =>
      expectSame({ ...passing, place, send, middleware: () => [parser()], old: () => [echo] }, { json }),
    );

    test.each(parsers.slice(0, -1))("does not fail the old route's own %s", (_name, parser, send, json) =>
      expectSame({ ...passing, place, send, middleware: () => [parser()], old: () => [parser(), echo] }, { json }),
    );
  });

  test("ends in the host's 404 when no route follows", () =>
    expectSame({ ...passing, old: () => [(_req, _res, next) => next()] }, { status: 404, text: 'host 404' }));
});

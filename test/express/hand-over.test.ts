import cookieParser from 'cookie-parser';
import express from 'express';
import multer from 'multer';
import { toExpress } from 'piko-express';
import { bothWays, expectSame, PLACES } from '../support/both-ways';

const BYTES = '{ "name": "Ann",  "admin": true }';
const route = 'POST /orders/:id';
const send = (client) =>
  client.post('/orders/7?page=2&debug=1').set({ 'X-Admin': 'yes', Cookie: 'a=1; b=2' }).type('json').send(BYTES);
const bridged = (change) => toExpress({ process: async (request, handler) => handler.handle(await change(request)) });
const byHand = (change) => (req, _res, next) => next(void change(req));
const reading = async (request) => (await request.parseBody()) && request;
const cleaning = async (request) => request.withParsedBody({ name: (await request.parseBody()).name });
const look = (req) => ({ body: req.body, query: req.query, admin: req.get('X-Admin') ?? null, cookies: req.cookies });

const CHANGES = [
  ['withParsedBody', cleaning, (req) => (req.body = { name: req.body.name }), { body: { name: 'Ann' } }],
  [
    'withQueryParams',
    (request) => request.withQueryParams({ page: '1', tag: ['a', 'b'] }),
    (req) => Object.defineProperty(req, 'query', { value: { page: '1', tag: ['a', 'b'] } }),
    { query: { page: '1', tag: ['a', 'b'] } },
  ],
  [
    'withoutHeader',
    (request) => request.withoutHeader('X-Admin'),
    (req) => delete req.headers['x-admin'],
    { admin: null },
  ],
  [
    'withCookieParams',
    (request) => request.withCookieParams({ a: 'x y' }),
    (req) => (req.cookies = { a: 'x y' }),
    { cookies: { a: 'x y' } },
  ],
];

describe.each(PLACES)('toExpress %s', (place) => {
  describe.each([
    ['after the parsers', (change) => [express.json(), cookieParser(), change]],
    ['ahead of the parsers', (change) => [change, express.json(), cookieParser()]],
  ])('%s', (_order, arrange) => {
    test.each(CHANGES)('hands on %s', async (_name, change, same, values) => {
      const middleware = ({ isMoved }) =>
        isMoved ? arrange(bridged(change)) : [express.json(), cookieParser(), byHand(same)];
      const { before, after } = await bothWays({ route, place, send, look, middleware });
      expect(before.seen[0].extra).toEqual(expect.objectContaining(values));
      expect(after).toEqual(before);
    });
  });

  test.each([
    ['read', reading],
    ['replaced', cleaning],
  ])('keeps the bytes of a body that it has %s, in req.rawBody and for the action', (_name, change) =>
    expectSame(
      {
        ...{ route, place, send, middleware: () => [bridged(change), express.json()] },
        handler: (req, res) => res.json([`${req.rawBody}`, `${req.rawBody}`]),
        action: (request) => [`${request.req.rawBody}`, `${request.getRawBody()}`],
      },
      { json: [BYTES, BYTES] },
    ),
  );

  const upload = (client) => client.post('/orders/7').field('a', '1').attach('photo', Buffer.from('hi'), 'a.txt');
  const verify = (_req, _res, bytes) => {
    throw new Error(`refused ${bytes}`);
  };

  test.each([
    ['verify', () => express.json({ verify }), send, { status: 403, json: { error: `refused ${BYTES}` } }],
    ['limit', () => express.json({ limit: 5 }), send, { status: 413 }],
    ['text', () => express.text({ type: '*/*' }), send, { seen: [{ body: BYTES }] }],
    ['multer', () => multer().single('photo'), upload, { seen: [{ files: ['photo a.txt text/plain hi'] }] }],
  ])("leaves a body that it has read for the host's %s", (_name, parser, send, literal) =>
    expectSame(
      { route, place, send, middleware: ({ isMoved }) => (isMoved ? [bridged(reading), parser()] : [parser()]) },
      literal,
    ),
  );

  test("leaves a later parser's checks in force when it has replaced the body", () =>
    expectSame(
      {
        ...{ route, place, send },
        middleware: ({ isMoved }) => [...(isMoved ? [bridged(cleaning)] : []), express.json({ verify })],
      },
      { status: 403, seen: [] },
    ));
});

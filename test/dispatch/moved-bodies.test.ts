import { createHmac } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import express from 'express';
import fileUpload from 'express-fileupload';
import { body, matchedData, param, query, validationResult } from 'express-validator';
import multer from 'multer';
import { fromExpress } from 'piko-express';
import { BEFORE, bothWays, expectSame, FILTER, LIST, PLACES } from '../support/both-ways';
import { folderWith } from '../support/files';

const route = 'POST /orders/:id';
const post = (type, content, headers = {}) => {
  return (client) =>
    client
      .post('/orders/7?page=2')
      .set({ 'Content-Type': type, ...headers })
      .serialize((same) => same)
      .send(content);
};
const json = (value, headers) => post('application/json', JSON.stringify(value), headers);
const form = (content) => post('application/x-www-form-urlencoded', content);
const upload = (...files) => {
  return (client) =>
    files.reduce(
      (request, [field, name, content = `in ${name}`]) => request.attach(field, Buffer.from(content), name),
      client.post('/orders/7').field('title', 'Soup'),
    );
};
const saw = (values) => ({ status: 200, seen: [values] });
const refused = (status, json) => ({ status, json, seen: [] });

const sign = (bytes) => createHmac('sha256', 'key').update(bytes).digest('hex');
const verify = (req, _res, bytes) => {
  if (req.get('X-Signature') !== sign(bytes)) throw new Error('bad signature');
};
const LARGE = 'x'.repeat(1_200_000);
const onlyText = (_req, file, done) => done(null, file.mimetype === 'text/plain');
const [A, B] = ['photo a.txt text/plain in a.txt', 'photo b.txt text/plain in b.txt'];

describe.each(PLACES)('%s', (place) => {
  const same = (_name, parser, send, literal) =>
    expectSame({ route, place, middleware: () => [parser()], send }, literal);

  test.each([
    [
      'json',
      () => express.json(),
      json({ a: [1] }),
      saw({ method: 'POST', route: '/orders/:id', params: { id: '7' }, query: { page: '2' }, body: { a: [1] } }),
    ],
    [
      'json with a good signature',
      () => express.json({ verify }),
      json({ a: 1 }, { 'X-Signature': sign('{"a":1}') }),
      saw({ body: { a: 1 } }),
    ],
    [
      'json with a bad signature',
      () => express.json({ verify }),
      json({ a: 1 }, { 'X-Signature': 'forged' }),
      refused(403, { type: 'entity.verify.failed' }),
    ],
    ['json over its limit', () => express.json({ limit: 5 }), json({ a: 'long' }), refused(413, {})],
    [
      'json that is malformed',
      () => express.json(),
      post('application/json', '{"a":'),
      refused(400, { type: 'entity.parse.failed' }),
    ],
    ['json that is not strict', () => express.json({ strict: false }), json('word'), saw({ body: 'word' })],
    [
      'json with a reviver',
      () => express.json({ reviver: (key, value) => (key === 'a' ? value * 2 : value) }),
      json({ a: 2 }),
      saw({ body: { a: 4 } }),
    ],
    ['json of another type', () => express.json({ type: 'text/*' }), post('text/plain', '[1]'), saw({ body: [1] })],
    [
      'json that is compressed',
      () => express.json(),
      post('application/json', gzipSync('{"a":1}'), { 'Content-Encoding': 'gzip' }),
      saw({ body: { a: 1 } }),
    ],
    [
      'json that must not be compressed',
      () => express.json({ inflate: false }),
      post('application/json', gzipSync('{"a":1}'), { 'Content-Encoding': 'gzip' }),
      refused(415, {}),
    ],
    ['a nested form', () => express.urlencoded({ extended: true }), form('a[b]=1'), saw({ body: { a: { b: '1' } } })],
    ['a flat form', () => express.urlencoded({ extended: false }), form('a[b]=1'), saw({ body: { 'a[b]': '1' } })],
    [
      'a form with too many fields',
      () => express.urlencoded({ extended: false, parameterLimit: 1 }),
      form('a=1&b=2&c=3'),
      refused(413, { type: 'parameters.too.many' }),
    ],
    [
      'a form with a bad signature',
      () => express.urlencoded({ extended: true, verify }),
      form('a=1'),
      refused(403, {}),
    ],
    ['text', () => express.text(), post('text/plain', 'héllo'), saw({ body: 'héllo' })],
    ['text of the type of JSON', () => express.text({ type: '*/*' }), json({ a: 1 }), saw({ body: '{"a":1}' })],
    ['text over its limit', () => express.text({ limit: 2 }), post('text/plain', 'hello'), refused(413, {})],
    ['raw', () => express.raw(), post('application/octet-stream', 'hi'), saw({ body: { data: [104, 105] } })],
    [
      'raw, of JSON that is malformed',
      () => express.raw({ type: 'application/json' }),
      post('application/json', '{'),
      saw({ body: { data: [123] } }),
    ],
    ['raw with a bad signature', () => express.raw({ type: '*/*', verify }), json({}), refused(403, {})],
  ])('body-parser: %s', same);

  test.each([
    ['json', () => express.json({ limit: '2mb' }), json({ a: LARGE })],
    ['urlencoded', () => express.urlencoded({ extended: false, limit: '2mb' }), form(`a=${LARGE}`)],
    ['text', () => express.text({ limit: '2mb' }), post('text/plain', LARGE)],
  ])("body-parser: %s with a limit above the layer's", (name, parser, send) =>
    same(name, parser, send, saw({ body: name === 'text' ? LARGE : { a: LARGE } })),
  );

  test.each([
    [
      'single',
      () => multer().single('photo'),
      upload(['photo', 'a.txt']),
      saw({ body: { title: 'Soup' }, files: [A], shapes: { file: 'photo' } }),
    ],
    ['single, with no file', () => multer().single('photo'), upload(), saw({ body: { title: 'Soup' }, files: [] })],
    ['array', () => multer().array('photo'), upload(['photo', 'a.txt'], ['photo', 'b.txt']), saw({ files: [A, B] })],
    [
      'fields',
      () => multer().fields([{ name: 'photo' }, { name: 'menu' }]),
      upload(['photo', 'a.txt'], ['menu', 'm.csv']),
      saw({ files: [A, 'menu m.csv text/csv in m.csv'], shapes: { files: ['photo', 'menu'] } }),
    ],
    ['on disk', () => multer({ dest: folderWith() }).array('photo'), upload(['photo', 'a.txt']), saw({ files: [A] })],
    ['none', () => multer().none(), upload(['photo', 'a.txt']), refused(500, { code: 'LIMIT_UNEXPECTED_FILE' })],
    [
      'a fileFilter that skips one of two',
      () => multer({ fileFilter: onlyText }).array('photo'),
      upload(['photo', 'x.html'], ['photo', 'a.txt']),
      saw({ files: [A] }),
    ],
    [
      'a fileFilter that skips the only one',
      () => multer({ fileFilter: onlyText }).single('photo'),
      upload(['photo', 'x.html']),
      saw({ files: [] }),
    ],
    [
      'a fileFilter that fails',
      () => multer({ fileFilter: (_req, _file, done) => done(new Error('no files')) }).any(),
      upload(['photo', 'a.txt']),
      refused(500, { error: 'no files' }),
    ],
    [
      'a limit on size',
      () => multer({ limits: { fileSize: 3 } }).single('photo'),
      upload(['photo', 'a.txt']),
      refused(500, { code: 'LIMIT_FILE_SIZE' }),
    ],
    [
      'a file of many chunks',
      () => multer().single('photo'),
      upload(['photo', 'a.txt', LARGE]),
      saw({ files: [`photo a.txt text/plain ${LARGE}`] }),
    ],
  ])('multer: %s', same);

  test("multer takes more than the layer's uploadLimit", () =>
    expectSame(
      {
        ...{ route, place, config: { uploadLimit: 3 } },
        middleware: () => [multer().single('photo')],
        send: upload(['photo', 'a.txt']),
      },
      saw({ files: [A] }),
    ));

  test.each([
    ['one file', fileUpload, upload(['photo', 'a.txt']), saw({ body: { title: 'Soup' }, files: [A] })],
    ['two of one name', fileUpload, upload(['photo', 'a.txt'], ['photo', 'b.txt']), saw({ files: [A, B] })],
    [
      'on disk',
      () => fileUpload({ useTempFiles: true, tempFileDir: folderWith() }),
      upload(['photo', 'a.txt']),
      saw({ files: [A] }),
    ],
    ['no file', fileUpload, upload(), saw({ body: { title: 'Soup' }, files: [] })],
    [
      'abortOnLimit',
      () => fileUpload({ limits: { fileSize: 3 }, abortOnLimit: true }),
      upload(['photo', 'a.txt']),
      { status: 413, seen: [] },
    ],
  ])('express-fileupload: %s', same);

  describe('express-validator', () => {
    const middleware = () => [
      express.json(),
      [body('email').trim().isEmail(), body('age').toInt(), query('page').isInt()],
      (req, res, next) => {
        const errors = validationResult(req);
        return errors.isEmpty() ? next() : res.status(422).json(errors.array());
      },
    ];

    test.each([
      [
        { email: ' ann@example.com ', age: '30' },
        saw({ body: { email: 'ann@example.com', age: 30 }, extra: { age: 30, page: '2' } }),
      ],
      [{ email: 'ann' }, refused(422, [{ path: 'email', msg: 'Invalid value' }])],
    ])('checks and cleans %j', (sent, literal) =>
      expectSame({ route, place, middleware, send: json(sent), look: matchedData }, literal),
    );

    test('cleans a parameter, once there is a route', () =>
      expectSame(
        { place, middleware: () => [param('id').toInt()] },
        saw({ params: { id: place === BEFORE ? '7' : 7 } }),
      ));
  });

  test.each([
    ['replaces the body', (req) => (req.body = { name: req.body.name }), { body: { name: 'Ann' } }],
    ['deletes from the body', (req) => delete req.body.admin, { body: { name: 'Ann' } }],
    [
      'replaces the query',
      (req) => Object.defineProperty(req, 'query', { value: { page: '1' } }),
      { query: { page: '1' } },
    ],
    ['replaces the parameters', (req) => (req.params = { id: '8' }), { params: { id: place === BEFORE ? '7' : '8' } }],
  ])('the handler gets what is left by a cleaner that %s', async (_name, clean, values) => {
    const middleware = () => [express.json(), (req, _res, next) => next(void clean(req))];
    const { before, after } = await bothWays({ route, place, middleware, send: json({ name: 'Ann', admin: true }) });
    expect(before.seen).toEqual([expect.objectContaining(values)]);
    expect(after).toEqual(before);
  });
});

test.each([
  [LIST, null],
  [FILTER, { a: 1 }],
])('with no parser, middleware %s finds the body %j, and the action has it parsed', async (place, found) => {
  const { after } = await bothWays({
    ...{ route, place, send: json({ a: 1 }), look: (req) => req.found },
    middleware: () => [(req, _res, next) => next(void (req.found = req.body ?? null))],
  });
  expect(after.seen).toEqual([expect.objectContaining({ extra: found, body: { a: 1 } })]);
});

test.each([LIST, FILTER])("a second parser %s leaves alone what the host's has read", (place) =>
  expectSame(
    { route, place, host: () => [express.json()], middleware: () => [express.text({ type: '*/*' })], send: json([1]) },
    saw({ body: [1] }),
  ),
);

describe('filters of one middleware each', () => {
  const filtersOf = (list) => Object.fromEntries(list.map((each, at) => [`step${at}`, fromExpress(each)]));
  const nothing = (_req, _res, next) => next();

  test.each([
    ['verify', () => [nothing, express.json({ verify })], json({}), refused(403, {})],
    [
      'a validator',
      () => [express.json(), body('a').toInt(), express.json()],
      json({ a: '1' }),
      saw({ body: { a: 1 } }),
    ],
    ['text', () => [express.json(), express.text(), nothing], post('text/plain', 'hi'), saw({ body: 'hi' })],
    [
      'multer',
      () => [express.json(), multer().single('photo'), nothing],
      upload(['photo', 'a.txt']),
      saw({ files: [A] }),
    ],
  ])('leave the body for %s', (_name, middleware, send, literal) =>
    expectSame({ route, place: FILTER, filtersOf, middleware, send }, literal),
  );
});

describe.each([
  ['multer', () => multer({ dest: folderWith() }).single('photo')],
  ['express-fileupload', fileUpload],
])('%s as a filter', (_name, parser) => {
  // No two chunks of it are alike, so one that is repeated or out of order shows.
  const content = Array.from({ length: 12 * 1024 }, (_, line) => String(line).padEnd(1024)).join('');

  test.each([
    ['all', '20mb'],
    ['a part', '1.5mb'],
  ])('gets a large upload whole, when the layer has read %s of it', async (_how, size) => {
    const { after } = await bothWays({
      ...{ route, place: FILTER, config: { uploadLimit: size, bodyLimit: '20mb' }, middleware: () => [parser()] },
      send: upload(['photo', 'a.txt', content]),
    });
    expect([after.status, sign(after.seen[0].files[0])]).toEqual([200, sign(`photo a.txt text/plain ${content}`)]);
  });

  test('fails, and is not skipped, when middleware has listened to the data', async () => {
    const listen = (req, _res, next) => next(void req.on('data', () => {}).pause());
    const { after } = await bothWays({
      ...{ route, place: FILTER, host: () => [listen], middleware: () => [parser()] },
      send: upload(['photo', 'a.txt']),
    });
    expect(after).toMatchObject(refused(500, { code: 'E_BODY_ALREADY_READ', error: expect.stringContaining('list') }));
  });
});

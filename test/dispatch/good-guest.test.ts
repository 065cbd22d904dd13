import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import compression from 'compression';
import cookieParser from 'cookie-parser';
import cors from 'cors';
import express from 'express';
import helmet from 'helmet';
import { Controller, fromExpress, Piko, PikoResponse } from 'piko-express';
import { fast } from '../http/fast';
import { folderWith } from '../support/files';
import { mount, serve } from '../support/http';
import { site } from '../support/site';

const passOn = { process: (request, handler) => handler.handle(request) };
const meddling = {
  async process(request, handler) {
    const { req, res } = request;
    Object.assign(req, { user: 'someone' }).headers['x-added'] = 'yes';
    req.params.added = res.locals.added = 'yes';
    res.status(418).cookie('piped', '1').set('X-Early', 'changed').removeHeader('X-Powered-By');
    return (await handler.handle(request.withUri(request.getUri().withQuery('a=1')))).withHeader('X-Piped', 'yes');
  },
};
const rewriting = (req, _res, next) => {
  Object.assign(req, { url: '/elsewhere', method: 'PUT' });
  next();
};
const QUEUES = [
  ['nothing', () => []],
  ['Piko middleware', () => [passOn, meddling]],
  ['real packages', () => [helmet(), compression({ threshold: 0 }), cookieParser('key')].map((m) => fromExpress(m))],
  ['a rewrite and a Router', () => [fromExpress(rewriting), fromExpress(express.Router().use('/:any', helmet()))]],
  ['an Express app', () => [fromExpress(express().set('json spaces', 4).set('etag', false))]],
];

const statics = folderWith({ 'file.txt': 'static text' });
function host(...layers) {
  const app = express();
  app.use((_req, res, next) => next(void res.set('X-Early', 'host').cookie('early', '1')));
  for (const layer of layers) app.use(layer);
  app.use(express.static(statics));
  app.get('/page', (_req, res) => res.send('<h1>Héllo</h1>'));
  app.get('/state/:id', (req, res) => {
    const { url, method, params, query, user, cookies, secret } = req;
    res.json({ url, method, params, query, user, cookies, secret, added: req.get('X-Added'), locals: res.locals });
  });
  app.post('/hook', express.raw({ type: '*/*' }), (req, res) => res.send(req.body));
  return serve(app);
}

async function bytes({ port }, line, body = '') {
  const socket = connect(port, '127.0.0.1');
  const headers = `Host: localhost\r\nConnection: close\r\nAccept-Encoding: gzip\r\nCookie: a=1\r\nContent-Type: application/json`;
  socket.write(`${line} HTTP/1.1\r\n${headers}\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
  return (await buffer(socket)).toString('latin1').replace(/^Date: .*/m, 'Date: now');
}

const REQUESTS = [
  [200, 'GET /page'],
  [200, 'HEAD /page'],
  [200, 'OPTIONS /page'],
  [200, 'GET /file.txt'],
  [200, 'GET /state/7?q=1'],
  [200, 'POST /hook', '{ "not":  json'],
  [404, 'GET /missing'],
  [404, 'DELETE /owned'],
  [404, 'OPTIONS /owned'],
  [404, 'GET //owned'],
  [404, 'GET /%E0%A4%A'],
];

test.each(QUEUES)("the host's responses stay the same byte for byte with %s piped", async (_name, queue) => {
  const layer = fast({ 'GET /owned': () => 'piko', 'GET /hook': () => 'piko' }, { middleware: queue() });
  const [plain, layered] = [await host(), await host(layer)];
  for (const [status, ...request] of REQUESTS) {
    const expected = await bytes(plain, ...request);
    expect(expected).toContain(`HTTP/1.1 ${status}`);
    expect(await bytes(layered, ...request)).toBe(expected);
  }
});

test('the next handler finds the body unread and its own parameters', async () => {
  const client = await mount('/t/:tenant', fast({}, { middleware: [meddling] }), (req, res) =>
    res.json({ read: req.readableDidRead, params: req.params, url: req.url }),
  );
  await client
    .post('/t/acme/old')
    .send({ a: 1 })
    .expect(200, { read: false, params: { tenant: 'acme' }, url: '/old' });
});

test("a body that piped middleware has parsed still reaches the host's parser", async () => {
  const process = async (request, handler) => handler.handle(request.withAttribute('body', await request.parseBody()));
  const client = await mount(fast({}, { middleware: [{ process }] }), express.json(), (req, res) => res.json(req.body));
  await client.post('/').send({ a: 1 }).expect(200, { a: 1 });
});

test("a filter never runs for the host's requests", async () => {
  class DefaultController extends Controller {
    static filters = { cors: fromExpress(cors()) };
    indexAction() {
      return 'piko';
    }
  }
  const client = await mount(site({ default: DefaultController }, { routes: { 'GET /': 'site/default/index' } }));
  await client.get('/').expect('Access-Control-Allow-Origin', '*');
  expect((await client.post('/').expect(404)).headers).not.toHaveProperty('access-control-allow-origin');
});

test.each(['/old', '/fail'])('the host runs outside the request scope after %s', async (path) => {
  const process = async (request, handler) => {
    application.language = 'fr';
    await Promise.resolve();
    return handler.handle(request);
  };
  const layer = fast({ 'GET /fail': () => Promise.reject(new Error('failed')) }, { middleware: [{ process }] });
  const application = await layer.ready;
  const answer = (res) => setImmediate(() => res.send(application.language));
  const app = express()
    .use(layer, (_req, res) => answer(res))
    .use((_error, _req, res, _next) => answer(res));
  await (await serve(app)).get(path).expect(200, 'en');
});

test.each([
  ['a string', () => 'piko'],
  ['an empty 404', () => new PikoResponse('', { status: 404 })],
  ['res, late', ({ res }) => void setImmediate(() => res.send('piko'))],
  ['res.sendFile', ({ res }) => res.sendFile(Piko.getAlias('@app/file.txt'))],
])('nothing of the host runs after the layer has answered with %s', async (_name, handler) => {
  const seen = [];
  const app = express().use(fast({ 'GET /': handler }, { basePath: statics, middleware: [passOn] }));
  app.use((req, res) => res.send(`${seen.push(req.url)}`));
  app.use((error, _req, _res, _next) => seen.push(error));
  const client = await serve(app);
  await client.get('/');
  await client.get('/old');
  expect(seen).toEqual(['/old']);
});

test("the host's ETag, JSON settings, proxy setting, headers and cookies apply", async () => {
  const app = express().set('json spaces', 1).set('json escape', true).set('trust proxy', true);
  app.set('json replacer', (key, value) => (key === 'secret' ? undefined : value));
  app.use((_req, res, next) => next(void res.set('X-Early', 'host').vary('Origin').cookie('early', '1')));
  const headers = { 'Set-Cookie': 'late=2', Vary: 'Accept' };
  app.use(fast({ 'GET /': (r) => PikoResponse.json({ a: `<${r.getUri().getScheme()}`, secret: 1 }, { headers }) }));
  const client = await serve(app);
  const get = () => client.get('/').set('X-Forwarded-Proto', 'https');
  const response = await get().expect('X-Early', 'host').expect('Vary', 'Origin, Accept');
  expect(response.text).toBe('{\n "a": "\\u003chttps"\n}');
  expect(response.headers['set-cookie']).toEqual(['early=1; Path=/', 'late=2']);
  await get().set('If-None-Match', response.headers.etag).expect(304);
});

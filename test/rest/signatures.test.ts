import { createHash, createHmac } from 'node:crypto';
import express from 'express';
import { toExpress } from 'piko-express';
import { CompositeAuth, HttpBasicAuth, HttpSignAuth, RestController, signRequest } from 'piko-express/rest';
import { coded } from '../support/databases';
import { mount } from '../support/http';
import { apiRouter, basic, guarded, passwordOf } from './api';

const privateKey = '12345678';
const hash = (algorithm, text) => createHash(algorithm).update(text).digest('hex');

function signedRouter(options) {
  class OrderController extends RestController {
    static filters = { sign: new HttpSignAuth({ privateKey, ...options }) };
    indexAction() {
      return this.request.getParsedBody();
    }
  }
  return apiRouter({ order: OrderController }, { routes: { '/orders': 'v1/order', '/orders/:id': 'v1/order' } });
}

describe('MD5', () => {
  const serve = (options) => mount(signedRouter({ algorithm: 'md5', ...options }));
  const OF_NOTHING = '25d55ad283aa400af464c76d713c07ad';
  const OF_ID_1 = 'feb8dc0697a2e0a947c6e20dc4ec3ebc';

  test('accepts the known signatures, with the value in the query, the path or the body', async () => {
    const client = await serve();
    await client.get(`/orders?sign=${OF_NOTHING}`).expect(200);
    await client.get(`/orders?id=1&sign=${OF_ID_1}`).expect(200);
    await client.get(`/orders/1?sign=${OF_ID_1.toUpperCase()}`).expect(200);
    await client.post('/orders').type('form').send({ id: 1, sign: OF_ID_1 }).expect(200);
    await client.post(`/orders?sign=${OF_ID_1}`).send({ id: 1 }).expect(200);
  });

  test('sorts the values of all three by name, under a renamed parameter', async () => {
    const client = await serve({ signParam: 'mac' });
    const mac = hash('md5', `${privateKey}é,5,last`);
    await client.post(`/orders/5?z=last&mac=${mac}`).send({ a: 'é' }).expect(200);
    await client.post(`/orders/5?z=last&sign=${mac}`).send({ a: 'é' }).expect(401);
  });

  test.each([
    '/orders',
    '/orders?sign=',
    `/orders?id=2&sign=${OF_ID_1}`,
    `/orders?id=1&more=1&sign=${OF_ID_1}`,
    `/orders/2?id=1&sign=${OF_ID_1}`,
    `/orders/1?id=2&sign=${OF_ID_1}`,
    `/orders?sign=${OF_NOTHING}&sign=${OF_NOTHING}`,
  ])('refuses %s', async (url) => void (await (await serve()).get(url).expect(401)));
});

describe('HMAC', () => {
  const order = { method: 'POST', url: '/orders/15?coupon=ab&n=2', body: '{"item": "tea", "count": 3}' };
  const send = (client, { method, url, body }, headers) =>
    client[method.toLowerCase()](url).type('json').set(headers).send(body);
  const sign = (request) => signRequest({ privateKey, ...request });
  const eachByteChanged = (text) =>
    [...text].map((char, at) => text.slice(0, at) + (char === 'x' ? 'y' : 'x') + text.slice(at + 1));

  function signedAt(offset) {
    const time = Math.floor(Date.now() / 1000) + offset;
    const text = [time, order.method, order.url, hash('sha256', order.body)].join('\n');
    return { 'X-Signature': `t=${time},v1=${createHmac('sha256', privateKey).update(text).digest('hex')}` };
  }

  test('accepts signRequest for a whole URL under a mount path', async () => {
    const client = await serve('/shop');
    const [url, body] = [`${client.url}/shop/orders/thé?q=a b`, '{"item":"thé"}'];
    const headers = { ...sign({ method: 'put', url, body }), 'Content-Type': 'application/json' };
    expect(await (await fetch(url, { method: 'PUT', body, headers })).json()).toEqual({ item: 'thé' });
  });

  function serve(path = '/', options = {}) {
    return mount(express.Router().use(path, signedRouter(options)));
  }

  test('fails on any changed byte of the method, the path, the query, the body or the header', async () => {
    const client = await serve();
    const headers = sign(order);
    await send(client, order, headers).expect(200, { item: 'tea', count: 3 });
    for (const method of ['PUT', 'PATCH', 'DELETE']) await send(client, { ...order, method }, headers).expect(401);
    for (const body of [...eachByteChanged(order.body), `${order.body} `, ''])
      await send(client, { ...order, body }, headers).expect(401);
    for (const end of [...eachByteChanged('15?coupon=ab&n=2'), '15?n=2&coupon=ab', '%315?coupon=ab&n=2', '15'])
      await send(client, { ...order, url: `/orders/${end}` }, headers).expect(401);
    // A changed literal would be no route, so here it is the signature that is for the other path.
    for (const url of eachByteChanged(order.url)) await send(client, order, sign({ ...order, url })).expect(401);
    for (const header of eachByteChanged(headers['X-Signature']))
      await send(client, order, { 'X-Signature': header }).expect(401);
  });

  test('fails with no signature, or one by another key', async () => {
    const client = await serve();
    await send(client, order, {}).expect(401).expect('WWW-Authenticate', 'Signature realm="api"');
    await send(client, order, sign({ ...order, privateKey: 'another' })).expect(401);
  });

  test.each([
    [-200, undefined, 200],
    [200, undefined, 200],
    [-400, undefined, 401],
    [400, undefined, 401],
    [-400, 600, 200],
    [-200, 100, 401],
  ])('made by hand %i s from now, with the tolerance %s, gives %i', async (offset, tolerance, status) => {
    await send(await serve('/', { tolerance }), order, signedAt(offset)).expect(status);
  });

  test('tells only a client that has signed it that a body is malformed', async () => {
    const [client, broken] = [await serve(), { ...order, body: '{"item":' }];
    await send(client, broken, sign(broken)).expect(400);
    await send(client, broken, {}).expect(401);
    await send(client, broken, sign(order)).expect(401);
  });

  test("keeps a signed but malformed body from a host's route", async () => {
    const guard = toExpress(new HttpSignAuth({ privateKey }));
    const client = await mount(guard, (req, res) => res.json(req.body));
    const broken = { ...order, body: '{"item":' };
    await send(client, order, sign(order)).expect(200, { item: 'tea', count: 3 });
    await send(client, broken, sign(broken)).expect(400);
  });

  test('verifies bytes that are not UTF-8, for an action that reads them raw', async () => {
    class HookController extends RestController {
      static filters = { sign: new HttpSignAuth({ privateKey }) };
      indexAction() {
        return this.request.getRawBody().toString('latin1');
      }
    }
    const url = `${(await mount(apiRouter({ hook: HookController }))).url}/v1/hook`;
    const body = Buffer.from('{"item":"thé"}', 'latin1');
    const headers = { ...sign({ method: 'POST', url, body }), 'Content-Type': 'application/json' };
    expect(await (await fetch(url, { method: 'POST', body, headers })).json()).toBe('{"item":"thé"}');
  });

  test.each([
    ['text/plain', 'tea'],
    ['application/x-www-form-urlencoded', 'item=tea'],
    ['multipart/form-data; boundary=b', '--b\r\nContent-Disposition: form-data; name="item"\r\n\r\ntea\r\n--b--\r\n'],
  ])('covers a body of %s', async (type, body) => {
    const client = await serve();
    const post = (sent) =>
      client
        .post(order.url)
        .set(sign({ ...order, body }))
        .type(type)
        .send(sent);
    await post(body).expect(200);
    await post(body.replace('tea', 'gin')).expect(401);
  });

  test("needs the bytes from a host's parser, and never passes without them", async () => {
    const verify = (req, _res, bytes) => void (req.rawBody = bytes);
    await send(await mount(express.json({ verify }), signedRouter()), order, sign(order)).expect(200);
    await send(await mount(express.json(), signedRouter()), order, sign(order)).expect(500);
  });
});

test('a CompositeAuth that changes the request still checks a signature for its `only`', async () => {
  class Tagging extends CompositeAuth {
    process(request, handler) {
      return super.process(request.withAttribute('tag', 1), handler);
    }
  }
  const sign = new HttpSignAuth({ privateKey, only: ['index'] });
  const client = await guarded({ auth: new Tagging({ authMethods: [sign, new HttpBasicAuth()] }) });
  await client.get('/v1/who').set(basic('ann-phone:')).expect(401);
  await client.get('/v1/who/login').set(basic('ann-phone:')).expect(200);
});

describe.each([
  ['as two filters', (sign, auth, optional) => ({ sign, auth: new HttpBasicAuth({ auth, optional }) })],
  [
    'in CompositeAuth',
    (sign, auth, optional) => ({
      auth: new CompositeAuth({ authMethods: [new HttpBasicAuth({ auth }), sign], optional }),
    }),
  ],
])('signing and Basic %s', (_name, filters) => {
  const serve = () =>
    guarded(filters(new HttpSignAuth({ privateKey }), passwordOf('ann', 'secret'), ['register', 'login']));
  const signed = (client, url) => client.post(url).set(signRequest({ privateKey, method: 'POST', url }));

  test('are both needed', async () => {
    const client = await serve();
    await signed(client, '/v1/who').set(basic('ann:secret')).expect(200, { id: 7 });
    await signed(client, '/v1/who').expect(401);
    await client.post('/v1/who').set(basic('ann:secret')).expect(401);
  });

  test.each(['/v1/who/register', '/v1/who/login'])('need the signature alone for %s', async (url) => {
    const client = await serve();
    await signed(client, url).expect(200, { id: null });
    await signed(client, url).set(basic('ann:wrong')).expect(401);
    await client.post(url).expect(401);
  });
});

test('an optional signature may be missing but not wrong', async () => {
  const client = await guarded({ sign: new HttpSignAuth({ privateKey, optional: ['login'] }) });
  await client.get('/v1/who/login').expect(200);
  await client.get('/v1/who/login').set('X-Signature', 'wrong').expect(401);
});

test.each([
  () => new HttpSignAuth({ privateKey: '' }),
  () => new HttpSignAuth({ privateKey, algorithm: 'sha1' }),
  () => new HttpSignAuth({ privateKey, tolerance: 0 }),
  () => new CompositeAuth({ authMethods: [new HttpSignAuth({ privateKey })] }),
  () => signRequest({ privateKey, method: 'POST', url: '/', body: {} }),
])('%s is refused', (make) => expect(make).toThrow(coded('E_INVALID_OPTION')));

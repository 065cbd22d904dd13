import express from 'express';
import { HttpBearerAuth, RateLimiter } from 'piko-express/rest';
import { coded } from '../support/databases';
import { serve } from '../support/http';
import { api, apiRouter, bearer, guarded, whoController } from './api';
import { parallelStatuses, retryWhile } from './calls';

const limiter = (options) => new RateLimiter({ limit: 1, window: 600, ...options });

test('30 parallel calls against a limit of 5 let exactly 5 through', async () => {
  const who = whoController({ limit: limiter({ limit: 5 }) });
  const client = await api({ who });
  expect(await parallelStatuses(30, () => client.get('/v1/who'))).toEqual({ 200: 5, 429: 25 });
  expect(who.ran).toHaveLength(5);
});

test('the headers count down over all actions, and a refusal says when to come back', async () => {
  const client = await guarded({ limit: limiter({ limit: 2 }) });
  await client
    .get('/v1/who')
    .expect('X-Rate-Limit-Limit', '2')
    .expect('X-Rate-Limit-Remaining', '1')
    .expect('X-Rate-Limit-Reset', '600');
  await client.get('/v1/who/login').expect(200).expect('X-Rate-Limit-Remaining', '0');
  const { headers, body } = await client.get('/v1/who').expect(429).expect('X-Rate-Limit-Remaining', '0');
  expect(headers['retry-after']).toMatch(/^[1-9]\d*$/);
  expect(headers['retry-after']).toBe(headers['x-rate-limit-reset']);
  expect(body).toMatchObject({ name: 'Too Many Requests', status: 429 });
});

test.each([
  ['first', ['tight', 'loose']],
  ['last', ['loose', 'tight']],
])('the headers tell the tightest limit when it comes %s', async (_name, order) => {
  const limits = { tight: limiter({ limit: 2 }), loose: limiter({ limit: 100, window: 60 }) };
  const client = await guarded(Object.fromEntries(order.map((name) => [name, limits[name]])));
  for (const [status, left] of [
    [200, '1'],
    [200, '0'],
    [429, '0'],
  ])
    await client.get('/v1/who').expect(status).expect('X-Rate-Limit-Limit', '2').expect('X-Rate-Limit-Remaining', left);
});

test('Retry-After waits for an earlier limiter that is used up too', async () => {
  const client = await guarded({ long: limiter({ limit: 2, window: 9000 }), short: limiter() });
  await client.get('/v1/who').expect(200);
  await client
    .get('/v1/who')
    .expect(429)
    .expect('Retry-After', /^\d{4}$/);
});

test.each([
  ['throws', () => JSON.parse('{')],
  ['rejects', () => Promise.reject(new Error('down'))],
  ['gives nothing', () => undefined],
  ['gives no count', async () => 'OK'],
])('a store that %s lets nobody in', async (_name, reply) => {
  const client = await guarded({ limit: limiter({ store: { eval: reply } }) });
  await client.get('/v1/who').expect(503, /E_RATE_LIMIT_STORE/);
});

test('a client that keeps retrying gets back in', async () => {
  const client = await guarded({ limit: limiter({ window: 1 }) });
  expect((await retryWhile(200, () => client.get('/v1/who'))).status).toBe(429);
  expect((await retryWhile(429, () => client.get('/v1/who'))).status).toBe(200);
});

test('after authentication it counts by identity, and guests by address', async () => {
  const client = await guarded({ auth: new HttpBearerAuth({ optional: ['index'] }), limit: limiter() });
  await client.get('/v1/who').set(bearer('ann-phone')).expect(200);
  await client.get('/v1/who').set(bearer('ann-laptop')).expect(429);
  await client.get('/v1/who').set(bearer('bob-phone')).expect(200);
  await client.get('/v1/who').expect(200);
  await client.get('/v1/who').expect(429);
});

test('by address, before authentication, it counts failures too', async () => {
  const client = await guarded({ limit: limiter({ limit: 2, by: 'address' }), auth: new HttpBearerAuth() });
  for (const left of ['1', '0'])
    await client.get('/v1/who').set(bearer('guess')).expect(401).expect('X-Rate-Limit-Remaining', left);
  await client.get('/v1/who').set(bearer('ann-phone')).expect(429);
});

test.each([
  [false, '192.0.2.1', '192.0.2.2', 429],
  [true, '192.0.2.1', '192.0.2.2', 200],
  [true, '192.0.2.1', '::ffff:192.0.2.1', 429],
  [true, '192.0.2.1', '::ffff:c000:201', 429],
  [true, '::ffff:c000:202', '::ffff:c000:201', 200],
  [true, '203.0.113.9:51234', '203.0.113.9:51235', 429],
  [true, '203.0.113.9:51234', '203.0.113.9', 429],
  [true, '203.0.113.9:51234', '203.0.113.8:51234', 200],
  [true, '[::ffff:203.0.113.9]:51234', '::ffff:203.0.113.9:80', 429],
  [true, '[2001:db8::1]:51234', '[2001:db8::2]', 429],
  [true, '[2001:db8::1]:51234', '2001:db8:0:0:0:0:0:1:51235', 429],
  [true, '2001:db8::1', '2001:DB8:0:0:ffff::2', 429],
  [true, '2001:db8::1', '2001:db8:0:1::1', 200],
])('with trust proxy %s, a call for %s and then one for %s gives %i', async (trusted, first, second, status) => {
  const router = apiRouter({ who: whoController({ limit: limiter() }) });
  const client = await serve(express().set('trust proxy', trusted).use(router));
  await client.get('/v1/who').set('X-Forwarded-For', first).expect(200);
  await client.get('/v1/who').set('X-Forwarded-For', second).expect(status);
});

test('a function may say who the client is', async () => {
  const client = await guarded({ limit: limiter({ by: async (request) => request.getHeaderLine('X-Tenant') }) });
  for (const [tenant, status] of [
    ['a', 200],
    ['b', 200],
    ['a', 429],
  ])
    await client.get('/v1/who').set('X-Tenant', tenant).expect(status);
});

test('a call that is forwarded counts once', async () => {
  class WhoController extends whoController() {
    oldAction() {
      return this.forward('v1/who/index');
    }
  }
  const client = await api({ who: WhoController }, { filters: { limit: limiter() } });
  await client.get('/v1/who/old').expect(200);
  await client.get('/v1/who/old').expect(429);
});

test.each([{ limit: 0 }, { limit: '5' }, { window: 0 }, { window: 3e6 }, { by: 'ip' }, { store: {} }])(
  '%j stops the boot',
  (options) => expect(async () => guarded({ limit: limiter(options) })).rejects.toEqual(coded('E_INVALID_OPTION')),
);

import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import express from 'express';
import fc from 'fast-check';
import { CompositeAuth, HttpBasicAuth, HttpBearerAuth, HttpSignAuth } from 'piko-express/rest';
import { QueryParamAuth, RateLimiter, signRequest } from 'piko-express/rest';
import { apiRouter, passwordOf, whoController } from '../rest/api';
import { serve } from '../support/http';
import { check, textWith } from './seeded';

const privateKey = '12345678';
const MD5_OF_NOTHING = '25d55ad283aa400af464c76d713c07ad';
const MAX_ANSWER = 1000;

/** Sends the bytes as they are, which no HTTP client would, and checks what holds for every answer. */
async function guardedBy(filter) {
  const reported = [];
  const router = apiRouter({ who: whoController({ filter }) }, { onError: (error) => reported.push(error) });
  const { port } = await serve(express().set('trust proxy', true).use(router));
  return async (target, headers = [], body = '') => {
    const head = [`POST ${target} HTTP/1.1`, 'Host: a', 'Connection: close', ...headers];
    const socket = connect(port, '127.0.0.1').setTimeout(10_000, () => socket.destroy(new Error('No answer.')));
    socket.write([...head, `Content-Length: ${Buffer.byteLength(body)}`, '', body].join('\r\n'));
    const answer = await text(socket);
    expect(answer).toMatch(/^HTTP\/1.1 [24]\d\d /);
    expect(answer.length).toBeLessThan(MAX_ANSWER);
    expect(reported).toEqual([]);
    return Number(answer.slice(9, 12));
  };
}

const oneLine = (arbitrary) => arbitrary.map((value) => value.replace(/[\r\n]/g, ''));
const long = (arbitrary) => fc.tuple(arbitrary, fc.constantFrom(1, 1, 1, 200)).map(([piece, n]) => piece.repeat(n));
const rich = (...pieces) => oneLine(long(textWith(...pieces))).map((value) => value.slice(0, 1000).toWellFormed());
const base64 = (value) => Buffer.from(value).toString('base64');

const token = fc.oneof(fc.constant('ann-phone'), rich('ann-phone', ' ', ',', '=', ':', '"', '\t', '__proto__', 'é'));
const authorization = fc
  .tuple(
    fc.oneof(fc.constantFrom('Bearer', 'bEARER', 'Basic', 'basic'), rich('Bearer', 'Basic')),
    fc.constantFrom(' ', ' ', '  ', '\t', ''),
    fc.oneof(
      token,
      token.map((name) => base64(`${name}:`)),
      fc.uint8Array().map(base64),
      fc.constant(base64('ann:pw')),
    ),
  )
  .map((parts) => `Authorization: ${parts.join('')}`);

function parameters(name, good) {
  const key = fc.oneof(
    fc.constant(name),
    textWith(name, '[', ']', '[]', '[0]', '[10]', '%5B', '__proto__', 'toString'),
  );
  const value = fc.oneof(fc.constant(good), rich(good, '%', '%00', '%FF', '%ED%A0%80', '+', '=', '#', '%27', "'"));
  return fc.array(fc.tuple(key, value), { maxLength: 3 }).map((pairs) =>
    pairs
      .map((pair) => pair.join('=').replace(/[^!-~]+/g, encodeURIComponent))
      .join('&')
      .slice(0, 4000),
  );
}

test('any Authorization header and token parameter gets a short 2xx or 4xx, and only good ones get in', async () => {
  const authMethods = [HttpBasicAuth, HttpBearerAuth, QueryParamAuth];
  const byToken = await guardedBy(new CompositeAuth({ authMethods }));
  const byPassword = await guardedBy(new HttpBasicAuth({ auth: passwordOf('ann', 'pw') }));
  const seen = new Set();
  await check(
    fc.asyncProperty(
      fc.array(authorization, { maxLength: 2 }),
      parameters('access-token', 'ann-phone'),
      async (headers, query) => {
        const status = await byToken(`/v1/who?${query}`, headers);
        seen.add(status);
        if (status === 200) expect(`${headers} ${query}`).toMatch(new RegExp(`ann-phone|${base64('ann-phone')}`));
        if ((await byPassword('/v1/who', headers)) === 200) expect(headers.join()).toContain(base64('ann:pw'));
      },
    ),
    150,
  );
  expect([...seen]).toEqual(expect.arrayContaining([200, 401]));
}, 600_000);

test('any MD5 signature in a query, a form or JSON gets a short 2xx or 4xx', async () => {
  const send = await guardedBy(new HttpSignAuth({ privateKey, algorithm: 'md5' }));
  const pairs = parameters('sign', MD5_OF_NOTHING);
  const body = fc.oneof(
    fc.constant(['text/plain', '']),
    pairs.map((form) => ['application/x-www-form-urlencoded', form]),
    fc
      .oneof(fc.jsonValue(), fc.record({ sign: fc.jsonValue() }))
      .map((data) => ['application/json', JSON.stringify(data)]),
  );
  const seen = new Set();
  await check(
    fc.asyncProperty(pairs, body, async (query, [type, content]) => {
      const status = await send(`/v1/who?${query}`, [`Content-Type: ${type}`], content);
      seen.add(status);
      if (status === 200) expect(query + content).toContain(MD5_OF_NOTHING);
    }),
    150,
    [[`sign=${MD5_OF_NOTHING}`, ['text/plain', '']]],
  );
  expect([...seen]).toEqual(expect.arrayContaining([200, 401]));
}, 600_000);

test('a signed request is never a 401, and one with any other X-Signature always a 4xx', async () => {
  const send = await guardedBy(new HttpSignAuth({ privateKey }));
  const forged = rich('t=', ',v1=', ', ', '9'.repeat(12), 'a'.repeat(64), '-1');
  const seen = new Set();
  await check(
    fc.asyncProperty(parameters('q', 'tea'), fc.string(), forged, async (query, body, other) => {
      const url = `/v1/who?${query}`;
      const { 'X-Signature': signature } = signRequest({ privateKey, method: 'POST', url, body });
      seen.add(await send(url, [`X-Signature: ${signature}`], body));
      for (const header of [other, signature.replace(/v1=./, `v1=${other}--`), `${signature},${other}`])
        expect(await send(url, [`X-Signature: ${header}`], body)).toBeGreaterThanOrEqual(400);
    }),
    75,
  );
  expect([seen.has(200), seen.has(401)]).toEqual([true, false]);
}, 600_000);

test('any forwarded address gets a short 2xx or 4xx from a limiter', async () => {
  const send = await guardedBy(new RateLimiter({ limit: 1, window: 600 }));
  const address = fc.oneof(fc.ipV6(), fc.ipV4(), rich('::', 'ffff:', '1.2.3.4', '[', ']', ':80', '%eth0', ','));
  const seen = new Set();
  await check(
    fc.asyncProperty(address, async (value) => void seen.add(await send('/v1/who', [`X-Forwarded-For: ${value}`]))),
    100,
  );
  expect([...seen]).toEqual(expect.arrayContaining([200, 429]));
}, 600_000);

import { createHash } from 'node:crypto';
import { request } from 'node:http';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import axios from 'axios';
import express from 'express';
import qs from 'qs';
import superagent from 'superagent';
import { HttpSignAuth, signRequest } from 'piko-express/rest';
import { mount } from '../support/http';
import { apiRouter, whoController } from './api';

const privateKey = '12345678';
const routes = { '/orders': 'v1/who', '/orders/:name': 'v1/who' };
const router = (options) =>
  apiRouter({ who: whoController({ sign: new HttpSignAuth({ privateKey, ...options }) }) }, { routes });
const http = axios.create({ proxy: false, validateStatus: null });
const statusOf = async (call) => (await call).status;

const verbatim = (port, path, headers) =>
  new Promise((resolve, reject) =>
    request({ host: '127.0.0.1', port, path, headers }, (response) => resolve(response.resume().statusCode))
      .on('error', reject)
      .end(),
  );

describe('HMAC', () => {
  const sign = (url, more) => signRequest({ privateKey, method: 'GET', url, ...more });
  const SENDABLE = ['/orders?', "/orders?q=O'Hara", '/orders?f={"a":"<b>"}', '/orders/{a}|b^?ids[]=1&x=%7e+%2B'];

  describe.each([
    ['fetch', (url, headers) => fetch(url, { headers })],
    ['axios', (url, headers) => http.get(url, { headers })],
    ['superagent', (url, headers) => superagent.get(url).set(headers).ok(Boolean)],
  ])('sent by %s', (_name, send) => {
    test.each([...SENDABLE, '/orders/thé vert?q=a b&r=é'])('%s verifies, signed as a URL or a path', async (path) => {
      const { url } = await mount(router());
      for (const signed of [url + path, path]) expect(await statusOf(send(url + path, sign(signed)))).toBe(200);
      expect(await statusOf(send(url + path, sign(`${path}x`)))).toBe(401);
    });
  });

  test.each(SENDABLE)('%s verifies when it is sent as it is, as by curl or to a proxy', async (path) => {
    const { url, port } = await mount(router());
    for (const signed of [url + path, path])
      for (const sent of [url + path, path]) expect(await verbatim(port, sent, sign(signed))).toBe(200);
  });

  test("covers axios's params", async () => {
    const config = { url: `${(await mount(router())).url}/orders`, params: { q: "O'Hara: a, b", ids: [1, 2] } };
    expect(await statusOf(http({ ...config, headers: sign(http.getUri(config)) }))).toBe(200);
  });

  test.each([
    ['/orders?a=1%26b=2', '/orders?a=1&b=2'],
    ['/orders?a=%2B', '/orders?a=+'],
    ['/orders?a=%2527', '/orders?a=%27'],
  ])('tells %s from %s', async (one, other) => {
    const { port } = await mount(router());
    expect([await verbatim(port, one, sign(other)), await verbatim(port, other, sign(one))]).toEqual([401, 401]);
  });

  test.each([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['br', brotliCompressSync],
  ])('a %s body verifies, signed before or after it is compressed', async (encoding, compress) => {
    const url = `${(await mount(router())).url}/orders`;
    const text = '{"item":"tea"}';
    const post = (body) => {
      const headers = { ...sign(url, { method: 'POST', body }), 'Content-Type': 'application/json' };
      return statusOf(
        fetch(url, { method: 'POST', body: compress(text), headers: { ...headers, 'Content-Encoding': encoding } }),
      );
    };
    expect([await post(compress(text)), await post(text), await post(compress('{}'))]).toEqual([200, 200, 401]);
  });
});

describe('MD5', () => {
  const md5 = (values) => createHash('md5').update(`${privateKey}${values}`).digest('hex');
  const serve = (...before) => mount(...before, router({ algorithm: 'md5' }));
  const ids = Array.from({ length: 150 }, (_, index) => `n${index}`);
  const data = { z: 'last', ids2: 'after', ids, filter: { to: 'b', from: 'a' } };
  const signed = { ...data, sign: md5(['a', 'b', ids, 'after', 'last']) };

  describe.each(['indices', 'brackets', 'repeat', 'comma'])('with lists as qs writes %s', (arrayFormat) => {
    test('verifies in a query and in a form, until two items change places', async () => {
      const client = await serve();
      const swapped = { ...signed, ids: [ids[1], ids[0], ...ids.slice(2)] };
      for (const [values, status] of [
        [signed, 200],
        [swapped, 401],
      ]) {
        const text = qs.stringify(values, { arrayFormat });
        await client.get(`/orders?${text}`).expect(status);
        await client.post('/orders').type('form').send(text).expect(status);
      }
    });
  });

  test('verifies as axios and superagent write a query, and as JSON', async () => {
    const client = await serve();
    expect(await statusOf(http.get(`${client.url}/orders`, { params: signed }))).toBe(200);
    await client.get('/orders').query(signed).expect(200);
    await client.post('/orders').send(signed).expect(200);
  });

  test('verifies with the written names sorted as text', async () => {
    await (await serve()).get(`/orders?ids[2]=b&ids[10]=c&ids2=a&sign=${md5('a,c,b')}`).expect(200);
  });

  test("refuses a body that the host's parser has let nest without bound", async () => {
    const client = await serve(express.json());
    await client
      .post('/orders?sign=x')
      .type('json')
      .send('['.repeat(40_000) + ']'.repeat(40_000))
      .expect(400);
  });
});

import axios from 'axios';
import express from 'express';
import { Model } from 'piko-express';
import qs from 'qs';
import { mount } from '../support/http';
import { fast } from './fast';

class Order extends Model {
  name = '';
  news = false;
  tags = ['old'];
  lines = [];
  qty = {};
}

const handlers = {
  'POST /body': (request) => ({ body: request.getParsedBody() }),
  'POST /order': (request) => {
    const order = new Order().bind(request.getParsedBody());
    return { ...order.toArray(), errors: order.getErrors() };
  },
};

function asMultipart(text) {
  const data = new FormData();
  for (const [name, value] of new URLSearchParams(text)) data.append(name, value);
  return data;
}

/** The answers to the same fields, URL-encoded and as multipart. */
function sendBoth(url, text) {
  const bodies = [new URLSearchParams(text), asMultipart(text)];
  return Promise.all(bodies.map(async (body) => (await fetch(url, { method: 'POST', body })).json()));
}

test.each([
  'a[b][c]=1&a[b][d]=2',
  'ids[]=1&ids[]=2',
  'ids[0]=a&ids[1]=b',
  'ids=1&ids=2',
  'qty[7]=2&qty[12]=5',
  'qty[4711]=2',
  'lines[0][sku]=a&lines[0][n]=1&lines[1][sku]=b',
  'tags=&tags[]=a',
  'news=0&news=1',
  'a=1&a[b]=2',
  'toString=1&__proto__[x]=1&[a]=2',
  Array.from({ length: 150 }, (_, index) => `ids[${index}]=${index}`).join('&'),
])('getParsedBody() gives what express.urlencoded() does for %.40s, in both encodings', async (text) => {
  const echo = (req, res) => res.json({ body: req.body });
  const host = await mount(express.urlencoded({ extended: true }), echo);
  const { body: expected } = await host.post('/').type('form').send(text).expect(200);
  const { url } = await mount(fast(handlers));
  expect(await sendBoth(`${url}/body`, text)).toEqual([expected, expected]);
});

test.each([
  ['qty[7]=2&qty[12]=5', { qty: { 7: '2', 12: '5' } }],
  ['qty[4711]=2', { qty: { 4711: '2' } }],
  ['qty[0]=2&qty[1]=5', { qty: { 0: '2', 1: '5' } }],
  ['qty[a][7]=2', { qty: { a: { 7: '2' } } }],
  ['tags[3]=a&tags[4711]=b', { tags: ['a', 'b'] }],
  ['news=0&news=1', { news: true }],
  ['news=on&news=false', { news: true }],
  ['news=0', { news: false }],
  ['news=N', { news: false }],
  ['tags=', { tags: [] }],
  ['tags=&tags[]=a', { tags: ['a'] }],
  ['tags=&tags=a&tags=b', { tags: ['a', 'b'] }],
  ['tags[]=&tags[]=a', { tags: ['', 'a'] }],
  ['tags=a', { tags: ['a'] }],
])('a model reads the form %s as it was meant', async (text, values) => {
  const { url } = await mount(fast(handlers));
  const expected = { ...new Order().toArray(), ...values, errors: {} };
  expect(await sendBoth(`${url}/order`, text)).toEqual([expected, expected]);
});

test.each([
  ['news=undefined', 'news'],
  ['news=null', 'news'],
  ['news=a&news=b', 'news'],
  ['name=a&name=b', 'name'],
  ['qty=1', 'qty'],
  ['qty[]=1', 'qty'],
  ['tags[a]=1', 'tags'],
])('the form %s is an error of the field, which keeps its value', async (text, field) => {
  const { url } = await mount(fast(handlers));
  const expected = { ...new Order().toArray(), errors: { [field]: expect.stringContaining(`${field} must be`) } };
  expect(await sendBoth(`${url}/order`, text)).toEqual([expected, expected]);
});

test.each([
  { name: 'Zoë & "Bo"', news: true, tags: ['a', 'b'], lines: [{ sku: 'x' }, { sku: 'y' }], qty: { 7: '2', 12: '5' } },
  { name: '', news: false, tags: ['one'], lines: [{ sku: 'x' }], qty: { 4711: '2' } },
])('the same data gives the same model, however a client encodes it: %#', async (data) => {
  const { url } = await mount(fast(handlers));
  const post = async (body, config) => (await axios.post(`${url}/order`, body, { proxy: false, ...config })).data;
  const answers = await Promise.all([
    post(data),
    post(data, { headers: { 'Content-Type': 'application/x-www-form-urlencoded' } }),
    post(data, { headers: { 'Content-Type': 'multipart/form-data' } }),
    post(qs.stringify(data)),
    // jQuery numbers the items that are objects, and no others.
    post(qs.stringify(data).replace(/tags%5B\d+%5D/g, 'tags%5B%5D')),
  ]);
  expect(answers).toEqual(Array(5).fill({ ...data, errors: {} }));
});

test('JSON is bound as it is', async () => {
  const client = await mount(fast(handlers));
  const { body } = await client.post('/order').send({ tags: ['', 'a'], qty: ['2'] });
  expect(body).toMatchObject({ tags: ['', 'a'], qty: {}, errors: { qty: 'qty must be an object.' } });
});

test("behind the host's parser, lost keys are an error, and no item is dropped on a guess", async () => {
  const client = await mount(express.urlencoded({ extended: true }), fast(handlers));
  const bind = async (text) => (await client.post('/order').type('form').send(text)).body;
  expect(await bind('qty[7]=2')).toMatchObject({ qty: {}, errors: { qty: 'qty must be an object.' } });
  expect(await bind('news=0&news=1&tags=')).toMatchObject({ news: true, tags: [] });
  expect(await bind('tags[]=&tags[]=a')).toMatchObject({ tags: ['', 'a'] });
});

test("behind the host's flat parser, a model still gets what has brackets", async () => {
  const client = await mount(express.urlencoded({ extended: false }), fast(handlers));
  const { body } = await client.post('/order').type('form').send('tags=&tags[]=a&qty[7]=2&lines[0][sku]=x');
  expect(body).toMatchObject({ tags: ['a'], qty: { 7: '2' }, lines: [{ sku: 'x' }], errors: {} });
});

test('JSON that is sent as text cannot be bound', async () => {
  const client = await mount(fast(handlers));
  const { body } = await client.post('/order').type('text').send('{"name":"x"}').expect(415);
  expect(body.hostError).toContain('is JSON, but its content type is text/plain');
});

test('a small form that would take hundreds of megabytes is refused', async () => {
  const text = Array.from({ length: 1000 }, (_, index) => `k${index}${'[999]'.repeat(31)}=1`).join('&');
  await (await mount(fast(handlers))).post('/body').type('form').send(text).expect(413);
});

import { parse } from 'node:querystring';
import express from 'express';
import { Controller, Params } from 'piko-express';
import qs from 'qs';
import * as v from 'valibot';
import { z } from 'zod';
import { mount, serve } from '../support/http';
import { site } from '../support/site';

const ids = z.array(z.coerce.number());
const filter = z.object({ status: z.string(), in: z.array(z.string()).optional() });

class Find extends Controller {
  echoAction(params) {
    return { params, query: this.request.getQueryParams() };
  }
  plainAction({ id }) {
    return { id };
  }
  bothAction() {
    return { layer: this.request.getQueryParams(), host: this.request.req.query };
  }
  @Params({ filter: filter.optional(), ids: ids.optional(), qty: z.record(z.string(), z.string()).optional() })
  eachAction({ filter, ids, qty }) {
    return { filter, ids, qty };
  }
  @Params(z.strictObject({ filter, ids, qty: z.record(z.string(), z.string()) }).partial())
  wholeAction(params) {
    return params;
  }
  @Params(v.object({ 'page[size]': v.string(), tags: v.array(v.string()) }))
  spelledAction(params) {
    return params;
  }
  @Params(z.strictObject({ 'page[size]': z.string() }))
  strictAction(params) {
    return params;
  }
  @Params({ rows: z.array(z.object({ ids })) })
  rowsAction({ rows }) {
    return rows;
  }
  @Params({ id: z.coerce.number() })
  oneAction({ id }) {
    return { id };
  }
  @Params({ news: 'bool' })
  flagAction({ news }) {
    return { news };
  }
}

const layer = () => site({ find: Find });

describe.each(['each', 'whole'])('with a schema for %s', (action) => {
  test.each([
    ['filter[status]=open&ids[]=1&ids[]=2', { filter: { status: 'open' }, ids: [1, 2] }],
    ['filter%5Bstatus%5D=open&ids%5B0%5D=1&ids%5B1%5D=2', { filter: { status: 'open' }, ids: [1, 2] }],
    ['ids=1', { ids: [1] }],
    ['ids[]=1', { ids: [1] }],
    ['ids=1&ids=2', { ids: [1, 2] }],
    ['ids=', { ids: [] }],
    ['ids=&ids[]=2', { ids: [2] }],
    ['filter[status]=open&filter[in]=a', { filter: { status: 'open', in: ['a'] } }],
    ['qty[7]=2&qty[12]=5', { qty: { 7: '2', 12: '5' } }],
    ['qty[0]=2&qty[1]=5', { qty: { 0: '2', 1: '5' } }],
  ])('?%s arrives in its shape', async (query, expected) => {
    await (await mount(layer())).get(`/site/find/${action}?${query}`).expect(200, expected);
  });

  test.each([
    ['ids=x', /"ids/],
    ['filter=open', /"filter"/],
    ['filter[status][]=a&filter[status][]=b', /"filter.status"/],
    [`filter${'[a]'.repeat(40)}=1`, /nests deeper/],
  ])('?%.30s is refused', async (query, cause) => {
    const { body } = await (await mount(layer())).get(`/site/find/${action}?${query}`).expect(400);
    expect(body.hostError).toMatch(cause);
  });
});

test('a list with a gap may hold a list of one', async () => {
  const client = await mount(layer());
  await client.get('/site/find/rows?rows[0][ids]=1&rows[3][ids][]=2').expect(200, [{ ids: [1] }, { ids: [2] }]);
});

test('a schema may name a parameter as it is spelled', async () => {
  const client = await mount(layer());
  await client.get('/site/find/spelled?page[size]=5&tags=a').expect(200, { 'page[size]': '5', tags: ['a'] });
  await client.get('/site/find/strict?page[size]=5').expect(200, { 'page[size]': '5' });
});

test.each([
  ['news=0&news=1', true],
  ['news=N', false],
])('a bool parameter reads ?%s', async (query, news) => {
  await (await mount(layer())).get(`/site/find/flag?${query}`).expect(200, { news });
});

test.each([
  ['more pairs than Express reads', `account=1${'&'.repeat(1000)}account=2`, /1000 pairs/],
  ['text that is not UTF-8', 'name=Zo%EB', /Windows-1252/],
])('a query with %s is refused', async (_name, query, cause) => {
  const { body } = await (await mount(layer())).get(`/site/find/echo?${query}`).expect(400);
  expect(body).toEqual({ code: 'E_MALFORMED_QUERY', hostError: expect.stringMatching(cause) });
});

describe('a value that is not UTF-8', () => {
  test.each([
    ['plain?id=1', { id: '1' }],
    ['flag?news=1', { news: true }],
    ['one?id=1', { id: 1 }],
    ['spelled?page[size]=5&tags=a', { 'page[size]': '5', tags: ['a'] }],
  ])('does not matter to %s, which does not use it', async (path, expected) => {
    await (await mount(layer())).get(`/site/find/${path}&utm_campaign=caf%E9&caf%E9=1`).expect(200, expected);
  });

  test.each(['plain?id=%E9', 'flag?news=%E9', 'each?filter[status]=%E9', 'spelled?page[size]=5&tags[]=%E9'])(
    'is refused by %s, which uses it',
    async (path) => {
      const { body } = await (await mount(layer())).get(`/site/find/${path}`).expect(400);
      expect(body.code).toBe('E_MALFORMED_QUERY');
    },
  );

  test('is in getQueryParams() as it is in req.query', async () => {
    const { body } = await (await mount(layer())).get('/site/find/both?q=caf%E9').expect(200);
    expect(body.layer).toEqual({ q: body.host.q });
    expect(body.layer.q).toMatch(/^caf./);
  });

  test("is used when the host's parser has decoded it", async () => {
    const latin1 = (text) => qs.parse(text, { charset: 'iso-8859-1' });
    const client = await serve(express().set('query parser', latin1).use(layer()));
    await client.get('/site/find/plain?id=caf%E9').expect(200, { id: 'café' });
  });
});

test('a name that nests too deep does not matter to an action that does not use it', async () => {
  await (await mount(layer())).get(`/site/find/plain?id=1&x${'[a]'.repeat(40)}=1`).expect(200, { id: '1' });
});

test.each(['qty[12]=5&qty[7]=2', 'x[9][9]=1&x[9][2]=2', 'r[1][a]=1&r[0][a]=2&r[0][b][]=3', 'f[in]=a&f[in]=b'])(
  'behind a parser that nests, ?%s keeps its spelling',
  async (query) => {
    const client = await serve(express().set('query parser', 'extended').use(layer()));
    expect((await client.get(`/site/find/echo?${query}`)).body.query).toEqual({ ...parse(query) });
  },
);

test.each([
  ['reordered', (ids) => ids.reverse(), ['2', '1']],
  ['shortened', (ids) => ids.pop(), ['1']],
  ['cast', (ids) => (ids[0] = 1), [1, '2']],
])('a nested list that a cleaner has %s arrives so', async (_name, clean, ids) => {
  const parser = (text) => {
    const query = qs.parse(text);
    clean(query.ids);
    return query;
  };
  const client = await serve(express().set('query parser', parser).use(layer()));
  expect((await client.get('/site/find/echo?ids[]=1&ids[]=2')).body.query).toEqual({ ids });
});

test('a query parser may return URLSearchParams', async () => {
  const parser = (text) => new URLSearchParams(text ?? '');
  const client = await serve(express().set('query parser', parser).use(layer()));
  await client
    .get('/site/find/echo?a=1&b=2&b=3')
    .expect(200, { params: { a: '1', b: '3' }, query: { a: '1', b: ['2', '3'] } });
  await client.get('/site/find/each?ids[]=1&qty[7]=2').expect(200, { ids: [1], qty: { 7: '2' } });
});

test('a query that the layer would refuse still reaches the host', async () => {
  await (await mount(layer())).get('/other?name=Zo%EB').expect(404, 'host 404');
});

describe.each(['simple', 'extended'])('behind the %s query parser', (parser) => {
  const guard = (req, res, next) => ([undefined, '1'].includes(req.query.account) ? next() : res.sendStatus(403));

  test.each(['account=1&account=2', 'account=1&[account]=2', '[account]=2', 'account=1&account[]=2', 'acc%6Funt=2'])(
    '?%s does not bring the action a value that the guard has not seen',
    async (query) => {
      const client = await serve(express().set('query parser', parser).use(guard, layer()));
      const { status, body } = await client.get(`/site/find/echo?${query}`);
      expect([200, 403]).toContain(status);
      expect([undefined, '1']).toContain(body.params?.account);
      expect([undefined, '1']).toContain(body.query?.account);
    },
  );

  test('a single value cannot come in brackets', async () => {
    const client = await serve(express().set('query parser', parser).use(layer()));
    await client.get('/site/find/one?id=7').expect(200, { id: 7 });
    await client.get('/site/find/one?id[]=7').expect(400);
  });

  test('an odd pair leaves the names of the others alone', async () => {
    const client = await serve(express().set('query parser', parser).use(layer()));
    const { body } = await client.get('/site/find/echo?tags[]=a&tags[]=b&x=1&x[]=2');
    expect(body.query['tags[]']).toEqual(['a', 'b']);
  });

  test('a list cannot be lengthened under a second spelling', async () => {
    const client = await serve(express().set('query parser', parser).use(layer()));
    const { status, body } = await client.get('/site/find/each?ids=1&ids[]=2');
    // Only the extended parser shows a guard both values.
    expect([status, body]).toEqual(parser === 'simple' ? [400, {}] : [200, { ids: [1, 2] }]);
  });
});

test("the action gets what the host's own query parser makes", async () => {
  const lowerCase = (text) => Object.fromEntries(new URLSearchParams(text?.toLowerCase()));
  const client = await serve(express().set('query parser', lowerCase).use(layer()));
  await client.get('/site/find/echo?Sort=NAME').expect(200, { params: { sort: 'name' }, query: { sort: 'name' } });
});

test.each([
  ['?q=<b>', { q: 'b', page: '1' }],
  ['', { page: '1' }],
])('the action gets what a cleaner before the mount has left of %p', async (query, value) => {
  const clean = (req, _res, next) => {
    const q = req.query.q?.replace(/[<>]/g, '');
    Object.defineProperty(req, 'query', { value: { ...(q && { q }), page: '1' } });
    next();
  };
  await (await mount(clean, layer())).get(`/site/find/echo${query}`).expect(200, { params: value, query: value });
});

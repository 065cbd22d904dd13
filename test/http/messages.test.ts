import { Readable } from 'node:stream';
import { HttpException, PikoResponse } from 'piko-express';
import { mount } from '../support/http';
import { fast } from './fast';

describe('PikoRequest', () => {
  async function received() {
    let request;
    const client = await mount('/v2', fast({ 'POST /post/:id': (given) => ((request = given), 'ok') }));
    await client.post('/v2/post/a%20b?t=1&t=2&a[b]=c').set({ 'X-Name': 'Zoe', Cookie: 'a=b%20c' }).send({ n: 1 });
    return request;
  }

  test.each([
    ['Method', [], 'POST', ['put'], 'PUT'],
    ['QueryParams', [], { t: ['1', '2'], 'a[b]': 'c' }, [{ q: '1' }], { q: '1' }],
    ['CookieParams', [], { a: 'b c' }, [{ d: 'e' }], { d: 'e' }],
    ['ParsedBody', [], { n: 1 }, [{ n: 2 }], { n: 2 }],
    ['Header', ['x-NAME'], ['Zoe'], ['X-name', 'Max'], ['Max']],
    ['Attribute', ['id'], 'a b', ['id', 7], 7],
  ])('with%s changes a copy and leaves the request alone', async (name, key, before, change, after) => {
    const request = await received();
    expect(request[`with${name}`](...change)[`get${name}`](...key)).toEqual(after);
    expect(request[`get${name}`](...key)).toEqual(before);
  });

  test('has the address below the mount, still encoded', async () => {
    expect((await received()).getRequestTarget()).toBe('/post/a%20b?t=1&t=2&a[b]=c');
  });

  test('finds no header or attribute under the name of an object member', async () => {
    const request = await received();
    expect([request.getHeader('constructor'), request.getAttribute('constructor', 'none')]).toEqual([[], 'none']);
  });
});

describe('PikoResponse', () => {
  test('is immutable, and ignores the case of header names', () => {
    const first = new PikoResponse('a', { headers: { 'X-A': '1', 'X-B': '1' } });
    const second = first.withStatus(201).withBody('b').withAddedHeader('x-a', 2).withoutHeader('x-b');
    const facts = (r) => [r.getReasonPhrase(), r.getBody(), r.getHeaderLine('X-A'), r.hasHeader('X-B')];
    expect(facts(first)).toEqual(['OK', 'a', '1', true]);
    expect(facts(second)).toEqual(['Created', 'b', '1, 2', false]);
  });

  test.each([
    [() => new PikoResponse({}), /response body/],
    [() => new PikoResponse().withStatus('404'), /status/],
    [() => new PikoResponse().withStatus(200, 'a\r\nb'), /reason phrase/],
    [() => new PikoResponse().withHeader('a b', 'c'), /Header name/],
    [() => new HttpException('Not found'), /HTTP status code/],
  ])('refuses a bad value (%#)', (make, message) => {
    expect(make).toThrow(message);
  });

  test.each([
    ['a string', () => 'é'],
    ['a Buffer', () => Buffer.from('é')],
    ['a stream', () => Readable.from(['é'])],
  ])('sends %s with its status and type, and no body for HEAD', async (_name, body) => {
    const headers = { 'Content-Type': 'text/plain; charset=utf-8' };
    const client = await mount(fast({ 'GET /': () => new PikoResponse(body(), { headers }).withStatus(201, 'Made') }));
    expect((await client.get('/').expect(201, 'é')).res.statusMessage).toBe('Made');
    await client.head('/').expect(201).expect('Content-Type', headers['Content-Type']);
  });

  test('stays unhandled with a new header, and not with a new body', async () => {
    const process = async (request, handler) => {
      const response = (await handler.handle(request)).withHeader('X-A', '1');
      return request.getQueryParams().own ? response.withBody('own 404') : response;
    };
    const client = await mount(fast({}, { middleware: [{ process }] }));
    await client.get('/').expect(404, 'host 404');
    await client.get('/?own=1').expect(404, 'own 404');
  });
});

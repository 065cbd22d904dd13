import express from 'express';
import fc from 'fast-check';
import { Controller, Model, Params } from 'piko-express';
import { z } from 'zod';
import { mount, serve } from '../support/http';
import { site } from '../support/site';
import { check, textWith } from './seeded';

class Anything extends Model {
  a = {};
  b = [];
  c = '';
}

class Echo extends Controller {
  bodyAction() {
    return { body: this.request.getParsedBody() };
  }
  bindAction() {
    return new Anything().bind(this.request.getParsedBody());
  }
  queryAction(params) {
    return { params, seen: this.request.req.query };
  }
  @Params({ a: z.record(z.string(), z.unknown()).optional(), b: z.array(z.unknown()).optional() })
  eachAction(params) {
    return params;
  }
  @Params(z.object({ a: z.object({ b: z.array(z.string()) }), b: z.array(z.string()) }).partial())
  wholeAction(params) {
    return params;
  }
}

const FORM = 'application/x-www-form-urlencoded';
const layer = () => site({ echo: Echo });
const key = fc.constantFrom('', 'a', 'b', '0', '1', '7', '99999999', '-1', '__proto__', 'length', 'constructor');
const name = fc.oneof(
  {
    arbitrary: fc
      .tuple(fc.constantFrom('a', 'b', 'c', ''), fc.array(key, { maxLength: 3 }))
      .map(([root, keys]) => root + keys.map((each) => `[${each}]`).join('')),
    weight: 4,
  },
  textWith('[', ']', 'a', '.', '0'),
);
const wellFormed = fc.array(fc.tuple(name, textWith('', '&', '=', '%', '+', 'é')), { maxLength: 8 }).map(toText);
const anyText = fc.oneof(
  wellFormed,
  fc.string({ unit: fc.constantFrom(...'ab[]=&%+0é', '%EB', '%5B', '%5D', '%C3', '%00', '__proto__'), size: 'medium' }),
);

function toText(pairs) {
  return String(new URLSearchParams(pairs));
}

async function ask({ url }, path, type, body) {
  const response = await fetch(
    `${url}/site/echo/${path}`,
    type && { method: 'POST', headers: { 'Content-Type': type }, body },
  );
  return { status: response.status, text: await response.text() };
}

function expectSound({ status, text }, input) {
  expect([200, 400, 413, 415]).toContain(status);
  expect(text.length).toBeLessThan(2000 + input.length * 40);
  expect(Object.keys(Object.prototype)).toEqual([]);
}

test('a well-formed form is read as Express reads it, in both encodings', async () => {
  const host = await mount(express.urlencoded({ extended: true }), (req, res) => res.json({ body: req.body ?? {} }));
  const client = await mount(layer());
  const property = fc.asyncProperty(wellFormed, async (text) => {
    const expected = await ask(host, 'body', FORM, text);
    expect(await ask(client, 'body', FORM, text)).toEqual(expected);
    const pairs = [...new URLSearchParams(text)];
    // Multipart has no empty names, and a browser rewrites some characters on the way.
    if (pairs.some(([each, value]) => !each || /[\p{Cc}"\\%]/u.test(each) || /[\r\n]/.test(value))) return;
    const data = new FormData();
    for (const pair of pairs) data.append(...pair);
    const response = await fetch(`${client.url}/site/echo/body`, { method: 'POST', body: data });
    expect(await response.text()).toBe(expected.text);
  });
  await check(property, 100);
});

test('any bytes under any label are answered briefly, and never garbled', async () => {
  const client = await mount(layer());
  const type = fc
    .tuple(
      fc.constantFrom(FORM, 'application/json'),
      fc.constantFrom('', 'utf-8', 'utf-16', 'utf-32', 'utf-7', 'latin1', 'shift_jis', 'hex', '"', '__proto__'),
    )
    .map(([media, charset]) => (charset ? `${media}; charset=${charset}` : media));
  const body = fc.oneof(anyText, fc.json(), fc.uint8Array()).map((each) => Buffer.from(each));
  const property = fc.asyncProperty(type, body, fc.constantFrom('body', 'bind'), async (label, bytes, action) => {
    const answer = await ask(client, action, label, bytes);
    expectSound(answer, bytes);
    if (answer.status === 200 && !/\xEF\xBF\xBD|%EF%BF%BD|\\ufffd/i.test(bytes.toString('latin1')))
      expect(answer.text).not.toContain('\uFFFD');
  });
  await check(property, 200);
});

describe.each(['simple', 'extended'])('behind the %s query parser', (parser) => {
  const host = () =>
    serve(
      express()
        .set('query parser', parser)
        .use(layer())
        .use((error, _req, res, _next) => res.status(error.status ?? 500).send(error.message)),
    );

  test('any query is answered briefly', async () => {
    const client = await host();
    const property = fc.asyncProperty(anyText, fc.constantFrom('query', 'each', 'whole'), async (text, action) =>
      expectSound(await ask(client, `${action}?${text}`), text),
    );
    await check(property, 150);
  });

  test('a parameter is a value that req.query has under that name', async () => {
    const client = await host();
    const property = fc.asyncProperty(anyText, async (text) => {
      const answer = await ask(client, `query?${text}`);
      fc.pre(answer.status === 200);
      const { params, seen } = JSON.parse(answer.text);
      for (const each of ['a', 'b', 'c'].filter((root) => root in params))
        expect([seen[each]].flat()).toContain(params[each]);
    });
    await check(property, 150);
  });
});

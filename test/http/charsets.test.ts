import express from 'express';
import { encode } from 'iconv-lite';
import { mount } from '../support/http';
import { fast } from './fast';

const FORM = 'application/x-www-form-urlencoded';
const handlers = {
  'POST /': (request) => request.getParsedBody(),
  'POST /raw': (request) => ({ hex: request.getRawBody().toString('hex') }),
};

async function post({ url }, type, body, path = '/') {
  const response = await fetch(url + path, { method: 'POST', headers: { 'Content-Type': type }, body });
  return { status: response.status, body: await response.json() };
}

test.each([
  ['JSON in Windows-1252', 'application/json; charset=windows-1252', encode('{"name":"Zoë €"}', 'win1252')],
  ['JSON in UTF-16', 'application/json; charset=utf-16le', encode('{"name":"Zoë €"}', 'utf16le')],
  ['JSON in UTF-16 with its mark', 'application/json', encode('{"name":"Zoë €"}', 'utf16be', { addBOM: true })],
  ['JSON in UTF-8 with its mark', 'application/json', '\uFEFF{"name":"Zoë €"}'],
  ['a form in Windows-1252', `${FORM}; charset=windows-1252`, 'name=Zo%EB+%80'],
  ['a form in ISO-8859-15', `${FORM}; charset="ISO-8859-15"`, 'name=Zo%EB+%A4'],
  ['a form with an empty charset', `${FORM}; charset=""`, 'name=Zoë €'],
  ['a form with unescaped UTF-8', FORM, 'name=Zoë €'],
  ['a form from a file, with its last line break', FORM, 'name=Zo%C3%AB+%E2%82%AC\r\n'],
])('%s is decoded', async (_name, type, body) => {
  expect(await post(await mount(fast(handlers)), type, body)).toEqual({ status: 200, body: { name: 'Zoë €' } });
});

test('a stray % in a form stays, and the escapes beside it are decoded', async () => {
  const { body } = await post(await mount(fast(handlers)), FORM, 'a=100%+%c3%A9%2B%4z%z4%4');
  expect(body.a).toBe('100% é+%4z%z4%4');
});

test("a form's _charset_ field is its label", async () => {
  const { body } = await post(await mount(fast(handlers)), FORM, 'name=%C0%ED%FF&_charset_=windows-1251');
  expect(body.name).toBe('Аня');
});

test.each([
  ['unlabelled JSON in Windows-1252', 'application/json', encode('{"name":"Zoë"}', 'win1252'), 400, /Windows-1252/],
  ['an unlabelled form in Windows-1252', FORM, 'name=Zo%EB', 400, /Windows-1252/],
  ['a name in Windows-1252', FORM, 'Zo%EB=1', 400, /Windows-1252/],
  ['a form that is not in its charset', `${FORM}; charset=utf-8`, 'name=Zo%EB', 400, /not in the encoding UTF-8/],
  ['unlabelled JSON in UTF-16', 'application/json', encode('{"a":1}', 'utf16le'), 400, /UTF-16/],
  ['a form in an unknown charset', `${FORM}; charset=nope`, 'a=1', 415, /"nope" is unknown/],
  ['a charset that is none', 'application/json; charset=base64', '{}', 415, /"base64" is unknown/],
  ['JSON labelled as a form', FORM, '{"title":"x"}', 415, /is JSON, but its content type is application\/x-www/],
  ['a JSON list labelled as a form', FORM, '[1, 2]', 415, /is JSON/],
  ['XML labelled as a form', FORM, '<?xml version="1.0"?><a/>', 415, /is XML/],
  ['multipart labelled as a form', FORM, '--b\r\nContent-Disposition: form-data; name="a"', 415, /is multipart/],
  ['a form labelled as JSON', 'application/json', 'a=1', 400, /labelled as JSON, but is not/],
])('%s is refused, with the cause', async (_name, type, body, status, cause) => {
  expect(await post(await mount(fast(handlers)), type, body)).toMatchObject({
    status,
    body: { hostError: expect.stringMatching(cause) },
  });
});

test("JSON labelled as a form is refused behind the host's parser too", async () => {
  const client = await mount(express.urlencoded({ extended: true }), fast(handlers));
  expect((await post(client, FORM, '{"title":"x"}')).status).toBe(415);
});

test.each([
  ['JSON labelled as a form', '{"title":"x"}'],
  ['text that is not UTF-8', 'name=Zo%EB'],
])('a webhook still gets the bytes of %s', async (_name, text) => {
  const { body } = await post(await mount(fast(handlers)), FORM, text, '/raw');
  expect(body).toEqual({ hex: Buffer.from(text).toString('hex') });
});

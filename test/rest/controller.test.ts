import { createReadStream } from 'node:fs';
import express from 'express';
import { HttpException, Model } from 'piko-express';
import { RestController, restRoutes } from 'piko-express/rest';
import { z } from 'zod';
import { coded } from '../support/databases';
import { serve } from '../support/http';
import { api, apiRouter } from './api';

class Signup extends Model {
  email = '';
  validate() {
    if (!this.email.includes('@')) this.setError('email', 'Enter an email address.');
  }
}

class ThingController extends RestController {
  verbs() {
    return { index: ['get'], create: ['POST'] };
  }
  indexAction() {
    return '<b>text</b>';
  }
  createAction() {
    const form = new Signup().bind(this.request.getParsedBody());
    form.isValid();
    return form;
  }
  deleteAction() {
    return { deleted: true };
  }
  payAction() {
    throw new HttpException(402, 'Out of credit.', { code: 1001, headers: { 'X-Credit': '0' } });
  }
  crashAction() {
    throw Object.assign(new Error('password=hunter2'), { code: 'ECONNREFUSED' });
  }
  stallAction() {
    throw new HttpException(502, 'password=hunter2');
  }
}

test('whatever an action returns is JSON, and a model with errors is a 422', async () => {
  const client = await api({ thing: ThingController });
  await client
    .get('/v1/thing')
    .expect('Content-Type', /^application\/json/)
    .expect(200, '"<b>text</b>"');
  await client.post('/v1/thing/create').send({ email: 'a@b' }).expect(200, { email: 'a@b' });
  await client.post('/v1/thing/create').expect(422, [{ field: 'email', message: 'Enter an email address.' }]);
});

test('errors are JSON, and those of the server are hidden from the client but reported', async () => {
  const reported = [];
  const client = await api({ thing: ThingController }, { onError: (error) => reported.push(error.message) });
  await client
    .get('/v1/thing/pay')
    .expect('X-Credit', '0')
    .expect(402, { name: 'Payment Required', message: 'Out of credit.', code: 1001, status: 402 });
  await client
    .get('/v1/thing/crash')
    .expect(500, { name: 'Internal Server Error', message: 'Internal Server Error', code: 0, status: 500 });
  const { body } = await client.post('/v1/thing/create').type('json').send('{').expect(400);
  expect([body.code, reported]).toEqual(['E_MALFORMED_BODY', ['password=hunter2']]);
});

test.each([
  ['crash', 500, 'Internal Server Error'],
  ['stall', 502, 'Bad Gateway'],
])('for %s, serializeError gets a safe HttpException with the original as its cause', async (action, status, msg) => {
  const seen = [];
  class Enveloped extends ThingController {
    serializeError(error) {
      seen.push(error instanceof HttpException, error.cause.message);
      return { msg: error.message };
    }
  }
  await (await api({ thing: Enveloped })).get(`/v1/thing/${action}`).expect(status, { msg });
  expect(seen).toEqual([true, 'password=hunter2']);
});

const returning = (make) =>
  class extends RestController {
    indexAction() {
      this.response = this.response.withStatus(201).withHeader('Location', '/made');
      return make();
    }
  };

test.each([
  ['a BigInt', () => 1n],
  ['a nested BigInt', () => ({ ids: [1n] })],
  ['a cycle', (list = []) => Object.assign(list, [list])],
  ['a toJSON() that throws', () => ({ toJSON: () => JSON.parse('{') })],
  ['a stream that cannot be opened', () => createReadStream(`${__filename}.missing`)],
])('%s is a 500 in JSON, and is reported', async (_name, make) => {
  const onError = jest.fn();
  const { headers } = await (
    await api({ thing: returning(make) }, { onError })
  )
    .get('/v1/thing')
    .expect(500, { name: 'Internal Server Error', message: 'Internal Server Error', code: 0, status: 500 });
  expect([headers.location, onError.mock.calls.length]).toEqual([undefined, 1]);
});

test("a BigInt is written by the host's json replacer", async () => {
  const host = express().set('json replacer', (_key, value) => (typeof value === 'bigint' ? String(value) : value));
  const client = await serve(host.use(apiRouter({ thing: returning(() => ({ id: 1n })) })));
  await client.get('/v1/thing').expect(201, { id: '1' });
});

test('verbs() gives a 405 with Allow, and GET includes HEAD', async () => {
  const client = await api({ thing: ThingController });
  await client.post('/v1/thing').expect(405).expect('Allow', 'GET, HEAD');
  await client.head('/v1/thing').expect(200);
  await client.put('/v1/thing/delete').expect(200);
});

test('a misspelt action in verbs() stops the boot', async () => {
  class Misspelt extends ThingController {
    verbs() {
      return { delte: ['DELETE'] };
    }
  }
  await expect(api({ thing: Misspelt })).rejects.toEqual(coded('E_UNKNOWN_ACTION', /Did you mean "delete"/));
});

test('an action that restRoutes leaves out has no implicit path either', async () => {
  const client = await api({ thing: ThingController }, { routes: restRoutes('v1/thing', { only: ['index'] }) });
  await client.get('/v1/things').expect(200);
  for (const path of ['/v1/things/1', '/v1/thing/delete?id=1']) await client.delete(path).expect(404, 'host 404');
  await client.get('/v1/thing/pay').expect(402);
});

test("validateBody gives a schema's output, or a 422 with the first message for each path", async () => {
  const schema = z.object(
    { user: z.object({ name: z.string().trim().min(2, 'short').regex(/^a/, 'no a') }) },
    'no object',
  );
  class FormController extends RestController {
    indexAction() {
      return this.validateBody(schema);
    }
  }
  const client = await api({ form: FormController });
  const post = (body) => client.post('/v1/form').send(body);
  await post({ user: { name: ' ab ', admin: true } }).expect(200, { user: { name: 'ab' } });
  await post({ user: { name: 'b' } }).expect(422, [{ field: 'user.name', message: 'short' }]);
  await post([]).expect(422, [{ field: 'body', message: 'no object' }]);
});

describe('validateBody reads a form as the data that it stands for', () => {
  const schema = z.object({
    tags: z.array(z.string().min(2, 'short')).optional(),
    qty: z.record(z.string(), z.string()).optional(),
    rows: z.array(z.object({ ids: z.array(z.string()) })).optional(),
  });
  class FormController extends RestController {
    indexAction() {
      return this.validateBody(schema);
    }
  }

  test.each([
    ['tags=ab', { tags: ['ab'] }, 200],
    ['tags=', { tags: [] }, 200],
    ['tags=&tags[]=ab', { tags: ['ab'] }, 200],
    ['qty[7]=2&qty[12]=5', { qty: { 7: '2', 12: '5' } }, 200],
    ['qty[0]=2&qty[1]=5', { qty: { 0: '2', 1: '5' } }, 200],
    ['rows[0][ids]=1&rows[1][ids][]=2', { rows: [{ ids: ['1'] }, { ids: ['2'] }] }, 200],
    ['rows[0][ids][]=1&rows[3][ids][]=2', { rows: [{ ids: ['1'] }, { ids: ['2'] }] }, 200],
    ['tags=a', { tags: ['a'] }, 422],
  ])('%s', async (form, data, status) => {
    const client = await api({ form: FormController });
    const answer = status === 200 ? data : [{ field: 'tags.0', message: 'short' }];
    await client.post('/v1/form').send(data).expect(status, answer);
    await client.post('/v1/form').type('form').send(form).expect(status, answer);
    const multipart = client.post('/v1/form');
    for (const [name, value] of new URLSearchParams(form)) multipart.field(name, value);
    await multipart.expect(status, answer);
  });

  test('and leaves JSON as it was sent', async () => {
    const client = await api({ form: FormController });
    for (const data of [{ tags: 'ab' }, { qty: ['2'] }]) await client.post('/v1/form').send(data).expect(422);
  });
});

import { HttpException } from 'piko-express';
import { ActiveController, CompositeAuth, HttpBasicAuth, HttpBearerAuth, QueryParamAuth } from 'piko-express/rest';
import { RateLimiter, restRoutes, ValidationException } from 'piko-express/rest';
import { basic, bearer } from './api';
import { onEachKindOfRecord } from './members';

const ann = { email: 'ann@example.org', name: 'Ann', age: 30 };

onEachKindOfRecord(({ Team, Member, MemberController, serve, add, rows, teams }) => {
  test('creates, reads, updates and deletes', async () => {
    const client = await serve();
    const { body, headers } = await client.post('/v1/members').send(ann).expect(201);
    const { id } = await rows.findOne();
    expect([body, headers.location]).toEqual([{ id, ...ann }, `/v1/members/${id}`]);
    const url = headers.location;
    await client.get('/v1/members').expect(200, [body]);
    await client
      .patch(url)
      .send({ age: null })
      .expect(200, { ...body, age: null });
    for (let times = 0; times < 2; times++)
      await client.put(url).type('form').send({ name: 'Zoé', age: '31' }).expect(200);
    await client.get(url).expect(200, { ...body, name: 'Zoé', age: 31 });
    await client.delete(url).expect(204, '');
    for (const method of ['get', 'put', 'delete']) await client[method](url).expect(404, /E_RECORD_NOT_FOUND/);
    expect(await rows.count()).toBe(0);
  });

  test('binds only what the scenario of the action lists', async () => {
    const client = await serve();
    const forged = { id: 9000, passwordHash: 'mine', token: 'mine' };
    const { headers } = await client
      .post('/v1/members')
      .send({ ...ann, ...forged })
      .expect(201);
    await client
      .put(headers.location)
      .send({ ...forged, email: 'other@example.org', age: 31 })
      .expect(200);
    const stored = await rows.findOne({ raw: true });
    expect(stored).toMatchObject({ email: ann.email, age: 31, passwordHash: null, token: null });
    expect(stored.id).not.toBe(9000);
  });

  test('never updates on create, also where the scenario lists the key', async () => {
    await add(1);
    const client = await serve(
      class extends MemberController {
        createScenario = 'import';
      },
    );
    const { body } = await client.post('/v1/members').send({ id: 1, email: ann.email }).expect(422);
    expect([body[0].field, (await rows.findByPk(1)).email]).toEqual(['id', 'm1@example.org']);
  });

  test('answers a duplicate with a 422 that names the field, also in a race', async () => {
    const client = await serve(
      class extends MemberController {
        updateScenario = 'signup';
      },
    );
    const taken = [{ field: 'email', message: 'email is already taken.' }];
    const answers = await Promise.all([1, 2, 3].map(() => client.post('/v1/members').send(ann)));
    expect(answers.filter(({ status }) => status === 422).map(({ body }) => body)).toEqual([taken, taken]);
    const { headers } = await client.post('/v1/members').send({ email: 'bob@example.org' }).expect(201);
    await client.patch(headers.location).send({ email: ann.email }).expect(422, taken);
  });

  test.each([
    [{ email: 'ann', age: 'old' }, ['age', 'email']],
    [{ ...ann, name: ['a'] }, ['name']],
    [{ ...ann, name: 'a\0b' }, ['name']],
    [{ ...ann, age: 1e30 }, ['age']],
  ])('answers %j with a 422 for %j', async (input, fields) => {
    const { body } = await (await serve()).post('/v1/members').send(input).expect(422);
    expect([body.map(({ field }) => field).sort(), await rows.count()]).toEqual([fields, 0]);
  });

  test('refuses a body that is no object', async () => {
    await add(1);
    const client = await serve();
    await client.put('/v1/members/1').send([ann]).expect(400);
    await client.put('/v1/members/1').type('text').send('{"age":1}').expect(415);
  });

  test('finds nothing for an id that is no key', async () => {
    await add(1);
    const client = await serve();
    for (const id of ['1x', 'null', '1,2', '%00', '99999999999', '9'.repeat(30)])
      await client.get(`/v1/members/${id}`).expect(404);
  });

  test("answers a hook's refusal and a reference to nothing with 409", async () => {
    await add(1, () => ({ name: 'founder' }));
    const client = await serve();
    await client.delete('/v1/members/1').expect(409, /E_CHANGE_REFUSED/);
    await client
      .patch('/v1/members/1')
      .send({ teamId: 404 })
      .expect(409, /E_FOREIGN_KEY_VIOLATION/);
  });

  test('lists the methods of a path, and refuses any other with 405', async () => {
    const client = await serve();
    await client.options('/v1/members').expect(204).expect('Allow', 'GET, HEAD, POST, OPTIONS');
    await client.post('/v1/members/1').expect(405).expect('Allow', 'GET, HEAD, PUT, PATCH, DELETE, OPTIONS');
  });

  test.each([
    ...[false, null, 0, ''].map((verdict) => ['checkAccess', verdict, 403]),
    ...[false, undefined, null, 1, 'true', {}].map((verdict) => ['isAllowed', verdict, 403]),
    ['checkAccess', new HttpException(451), 451],
    ['isAllowed', new HttpException(451), 451],
    ['isAllowed', Object.assign(new Error("a service's"), { status: 404 }), 500],
  ])('lets %s refuse every built-in action with %p', async (rule, verdict, status) => {
    await add(1, () => ({ name: 'stored' }));
    const calls = [];
    const client = await serve(
      class extends MemberController {
        async [rule](action, model, params) {
          calls.push([action, model?.name, params.id].join());
          if (verdict instanceof Error) throw verdict;
          return verdict;
        }
      },
    );
    for (const method of ['get', 'post', 'options']) await client[method]('/v1/members').send(ann).expect(status);
    for (const method of ['get', 'put', 'delete']) await client[method]('/v1/members/1').send(ann).expect(status);
    expect(calls).toEqual(['index,,', 'create,,', 'options,,', 'view,stored,1', 'update,stored,1', 'delete,stored,1']);
    expect((await rows.findAll()).map(({ name }) => name)).toEqual(['stored']);
  });

  test('lets in only whom both isAllowed and checkAccess do', async () => {
    await add(2);
    const client = await serve(
      class extends MemberController {
        isAllowed() {
          return { admin: { isAdmin: true } }[this.request.getHeaderLine('X-As')]?.isAdmin;
        }
        checkAccess(_action, member) {
          if (member.id === 2) throw new HttpException(423);
        }
      },
    );
    await client.delete('/v1/members/1').expect(403);
    await client.delete('/v1/members/2').set('X-As', 'admin').expect(423);
    await client.delete('/v1/members/1').set('X-As', 'admin').expect(204);
  });

  test('authenticates and counts before checkAccess', async () => {
    await add(2, (id) => ({ token: `token-${id}` }));
    const checkAccess = jest.fn(() => false);
    const client = await serve(
      class extends MemberController {
        static filters = { auth: new HttpBearerAuth(), limit: new RateLimiter({ limit: 1, window: 600 }) };
        checkAccess = checkAccess;
      },
    );
    for (const [token, status] of [
      ['wrong', 401],
      ['token-1', 403],
      ['token-1', 429],
      ['token-2', 403],
    ])
      await client.get('/v1/members').set(bearer(token)).expect(status);
    expect(checkAccess).toHaveBeenCalledTimes(2);
  });

  test('never takes a row whose token is NULL or empty for the caller', async () => {
    await add(3, (id) => ({ token: [null, '', 'real'][id - 1] }));
    const auth = new CompositeAuth({ authMethods: [HttpBasicAuth, HttpBearerAuth, QueryParamAuth] });
    const client = await serve(MemberController, { filters: { auth } });
    for (const token of [
      '',
      '=',
      '=null',
      '=0',
      '=%00',
      '=%20',
      '=%E2%80%8B',
      '=real%20',
      '[]=',
      '=real&access-token=x',
    ])
      await client.get(`/v1/members?access-token${token}`).expect(401);
    for (const headers of [{}, bearer(''), bearer('null'), basic(':'), basic(' :'), { Authorization: 'Basic %%%' }])
      await client.get('/v1/members').set(headers).expect(401);
    await client.get('/v1/members?access-token=real').expect(200);
  });

  test('keeps a password hash out of nested JSON', async () => {
    await teams.create({ id: 1, title: 'Blue' });
    await add(2, () => ({ teamId: 1 }));
    class TeamController extends ActiveController {
      modelClass = Team;
      findOptions() {
        return { include: { model: Member, as: 'members' } };
      }
    }
    const client = await serve(TeamController);
    const list = await client.get('/v1/members?per-page=1&sort=title').expect('X-Pagination-Total-Count', '1');
    const { body } = await client.get('/v1/members/1').expect(200);
    for (const { members } of [list.body[0], body])
      expect(members.map(Object.keys)).toEqual(Array(2).fill(['id', 'email', 'name', 'age']));
  });

  test('narrows every action by findOptions', async () => {
    await add(2, (id) => ({ age: id }));
    const client = await serve(
      class extends MemberController {
        findOptions = async () => ({ where: { age: 2 } });
      },
    );
    await client.get('/v1/members').expect('X-Pagination-Total-Count', '1');
    for (const method of ['get', 'put', 'delete']) await client[method]('/v1/members/1').expect(404);
    await client.get('/v1/members/2').expect(200);
  });

  test("wraps data and errors in the application's envelope, with its own codes", async () => {
    await add(1, () => ({ token: 'real' }));
    const client = await serve(
      class extends MemberController {
        static filters = { auth: new HttpBearerAuth({ only: ['index'] }) };
        checkAccess(action) {
          if (action === 'delete') throw new HttpException(403, 'Members stay.', { code: 20001 });
        }
        serialize(data) {
          return { code: 0, msg: 'ok', data };
        }
        serializeError(error) {
          this.response = this.response.withStatus(200);
          return {
            code: error instanceof ValidationException ? 10001 : (error.code ?? error.status),
            msg: error.message,
          };
        }
      },
    );
    const data = [{ id: 1, email: 'm1@example.org', name: '', age: null }];
    await client.get('/v1/members').set(bearer('real')).expect(200, { code: 0, msg: 'ok', data });
    await client
      .get('/v1/members')
      .expect(200, /"code":401/)
      .expect('WWW-Authenticate', /Bearer/);
    await client.delete('/v1/members/1').expect(200, { code: 20001, msg: 'Members stay.' });
    await client.post('/v1/members').send({}).expect(200, { code: 10001, msg: 'Enter an email address.' });
  });

  test.each([
    ['restRoutes', () => serve(MemberController, { routes: restRoutes('v1/member', { except: ['delete'] }) })],
    [
      'static actions',
      () =>
        serve(
          class extends MemberController {
            static actions = ['view', 'options'];
          },
        ),
    ],
  ])('leaves to the host an action that %s leaves out', async (_name, start) => {
    await add(1);
    const client = await start();
    for (const path of ['/v1/members/1', '/v1/member/delete?id=1']) await client.delete(path).expect(404, 'host 404');
    expect((await client.options('/v1/members/1').expect(204)).headers.allow).not.toContain('DELETE');
    await client.get('/v1/members/1').expect(200);
  });
});

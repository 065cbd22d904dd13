import { DataTypes } from 'sequelize';
import { DbRecord } from 'piko-express/db';
import { ActiveController, CompositeAuth, HttpBearerAuth, QueryParamAuth, restRoutes } from 'piko-express/rest';
import { onEachDatabase } from '../support/databases';
import { api, bearer } from './api';
import { onEachKindOfRecord } from './members';

const idsAt = async (client, url) => (await client.get(url).expect(200)).body.map(({ id }) => id);
const linksOf = ({ headers }) =>
  Object.fromEntries([...headers.link.matchAll(/<(.*?)>; rel="(\w+)"/g)].map(([, url, relation]) => [relation, url]));

onEachKindOfRecord(({ MemberController, serve, add }) => {
  test('gives a page its counts and relative links that keep the query', async () => {
    await add(7);
    const response = await (await serve()).get('/v1/members?per-page=3&page=2&sort=-id').set('Host', 'other.example');
    expect(response.body.map(({ id }) => id)).toEqual([4, 3, 2]);
    expect(response.headers).toMatchObject({
      'x-pagination-total-count': '7',
      'x-pagination-page-count': '3',
      'x-pagination-current-page': '2',
      'x-pagination-per-page': '3',
    });
    const page = (number) => `/v1/members?per-page=3&page=${number}&sort=-id`;
    expect(linksOf(response)).toEqual({ self: page(2), first: page(1), last: page(3), prev: page(1), next: page(3) });
  });

  test('sorts by several fields, and by the key among ties', async () => {
    await add(6, (id) => ({ age: id % 2, name: id < 3 ? 'b' : 'a' }));
    const client = await serve();
    expect(await idsAt(client, '/v1/members?sort=-age,name')).toEqual([3, 5, 1, 4, 6, 2]);
    expect(await idsAt(client, '/v1/members?sort=-email&per-page=2')).toEqual([6, 5]);
    const visited = [];
    for (let url = '/v1/members?sort=age&per-page=2'; url; url = linksOf(await client.get(url)).next)
      visited.push(...(await idsAt(client, url)));
    expect(visited).toEqual([2, 4, 6, 1, 3, 5]);
  });

  test.each([
    'sort=-age&sort=name',
    'sort[]=-age&sort[]=name',
    'sort[10]=name&sort[2]=-age',
    'sort=-age,name&sort=id&sort=',
  ])('takes the list %s, and its links keep it', async (query) => {
    await add(6, (id) => ({ age: id % 2, name: id < 3 ? 'b' : 'a' }));
    const client = await serve();
    const first = `/v1/members?${query}&per-page=3`;
    expect(await idsAt(client, first)).toEqual([3, 5, 1]);
    expect(await idsAt(client, linksOf(await client.get(first)).next)).toEqual([4, 6, 2]);
    await client.get(`/v1/members?${query.replace('-age', 'passwordHash')}`).expect(400);
  });

  test("sorts as an override says, whatever the client's list", async () => {
    await add(2);
    const client = await serve(
      class extends MemberController {
        indexAction(params) {
          return super.indexAction({ ...params, sort: '-id' });
        }
      },
    );
    expect(await idsAt(client, '/v1/members?sort=id&sort=name')).toEqual([2, 1]);
  });

  test.each([
    [400, 'x', ['self', 'first', 'last', 'prev', 'next']],
    [1300, 'x', ['prev', 'next']],
    [3300, 'x', ['next']],
    [3300, ',', ['next']],
    [15_000, 'x', []],
  ])('answers a query of %i times "%s" so that fetch can read it, with the links %j', async (size, text, links) => {
    await add(3);
    const response = await fetch(`${(await serve()).url}/v1/members?page=2&per-page=1&q=${text.repeat(size)}`);
    expect(await response.json()).toMatchObject([{ id: 2 }]);
    expect(response.headers.get('Link')?.match(/(?<=rel=")\w+/g) ?? []).toEqual(links);
  });

  test('gives 20 by default, at most 100, and none past the end', async () => {
    await add(105);
    const client = await serve();
    const sizes = {
      '': 20,
      'page=&per-page=&sort=': 20,
      'per-page=5000': 100,
      'page=7': 0,
      'page=9007199254740991': 0,
    };
    for (const [query, size] of Object.entries(sizes))
      expect(await idsAt(client, `/v1/members?${query}`)).toHaveLength(size);
  });

  test('answers bad paging and sorting with a 400 that names the parameter', async () => {
    await add(1);
    const client = await serve();
    const bad = {
      'per-page': ['-1', '0', '1.5', '1e3', 'all'],
      page: ['x', '0', '-1', '9'.repeat(30)],
      sort: ['nothing', 'passwordHash', 'email_address', 'id,', '--id', 'id desc', '__proto__'],
    };
    for (const [name, values] of Object.entries(bad)) {
      for (const value of values) {
        const { body } = await client
          .get('/v1/members')
          .query({ [name]: value })
          .expect(400);
        expect(body).toMatchObject({ code: 'E_INVALID_PARAMETER', message: expect.stringContaining(`"${name}"`) });
      }
    }
  });

  test('keeps tokens out of the links, used or not', async () => {
    await add(2, (id) => ({ token: `secret-${id}` }));
    const auth = new CompositeAuth({ authMethods: [HttpBearerAuth, new QueryParamAuth({ tokenParam: 'api-key' })] });
    const client = await serve(MemberController, { filters: { auth } });
    const answers = [
      await client.get('/v1/members?api-key=secret-1&per-page=1'),
      await client
        .get('/v1/members?api%2Dkey=secret-2&access-token=secret-3&api-key[]=secret-4&per-page=1')
        .set(bearer('secret-1')),
    ];
    for (const response of answers) {
      expect(linksOf(response).next).toBe('/v1/members?per-page=1&page=2');
      expect(response.headers.link).not.toContain('secret');
    }
  });
});

onEachDatabase(({ db, table }) => {
  test("sort comes before the order of a model's default scope, whose condition stays", async () => {
    const NoteModel = db.define(
      'Note',
      { rank: DataTypes.INTEGER, shown: DataTypes.BOOLEAN },
      { tableName: table('note'), paranoid: true, defaultScope: { where: { shown: true }, order: [['id', 'DESC']] } },
    );
    class Note extends DbRecord.from(NoteModel) {
      fields() {
        return ['id', 'rank'];
      }
      scenarios() {
        return { default: ['rank'] };
      }
    }
    await NoteModel.sync();
    await NoteModel.bulkCreate([1, 1, 2, 0, 0].map((rank, index) => ({ id: index + 1, rank, shown: index !== 3 })));
    const note = class extends ActiveController {
      modelClass = Note;
    };
    const client = await api({ note }, { routes: restRoutes('v1/note') });
    await client.delete('/v1/notes/5').expect(204);
    expect(await idsAt(client, '/v1/notes')).toEqual([3, 2, 1]);
    expect(await idsAt(client, '/v1/notes?sort=id')).toEqual([1, 2, 3]);
    expect(await idsAt(client, '/v1/notes?sort=rank')).toEqual([2, 1, 3]);
  });
});

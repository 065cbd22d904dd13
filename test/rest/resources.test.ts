import express from 'express';
import { Sequelize } from 'sequelize';
import { Controller } from 'piko-express';
import { DbRecord } from 'piko-express/db';
import { ActiveController, RestController, restRoutes } from 'piko-express/rest';
import { coded, sqliteFile, useTables } from '../support/databases';
import { serve } from '../support/http';
import { api, apiRouter } from './api';

const db = new Sequelize(sqliteFile(), { logging: false });
afterAll(() => db.close());

class Bare extends DbRecord.define({ tableName: 'tag', primaryKey: 'slug', schema: { slug: 'string' } }) {}
class Shown extends Bare {
  fields() {
    return ['slug'];
  }
}
class Tag extends Shown {
  scenarios() {
    return { default: ['slug'] };
  }
}
class TagController extends ActiveController {
  modelClass = Tag;
}
useTables(db, Tag);

test('Location and Link have the mount path, and a key may be any text', async () => {
  const router = apiRouter({ tag: TagController }, { routes: restRoutes('v1/tag'), components: { db } });
  const client = await serve(express().use('/t/:tenant', router));
  const { headers } = await client.post('/t/acme/v1/tags').send({ slug: 'thé/vert' }).expect(201);
  expect(headers.location).toBe('/t/acme/v1/tags/th%C3%A9%2Fvert');
  await client.get(headers.location).expect(200, { slug: 'thé/vert' });
  await client.get('/t/acme/v1/tags').expect('Link', /^<\/t\/acme\/v1\/tags\?page=1>; rel="self"/);
});

test('with no routes, the implicit paths keep to their methods', async () => {
  const client = await api({ tag: TagController }, { components: { db } });
  const { headers } = await client.post('/v1/tag/create').send({ slug: 'tea' }).expect(201);
  await client.get('/v1/tag/delete?id=tea').expect(405).expect('Allow', 'DELETE');
  await client.delete('/v1/tag/delete').expect(404);
  await client.get(headers.location).expect(200, { slug: 'tea' });
});

test.each([
  ['no modelClass', class extends ActiveController {}, coded('E_INVALID_OPTION', /modelClass/)],
  [
    'a model with no fields()',
    class extends TagController {
      modelClass = Bare;
    },
    coded('E_UNSAFE_MODEL', /fields\(\)/),
  ],
  [
    'a model with no scenarios()',
    class extends TagController {
      modelClass = Shown;
    },
    coded('E_UNSAFE_MODEL', /scenarios\(\)/),
  ],
  [
    'a misspelt scenario',
    class extends TagController {
      updateScenario = 'defalt';
    },
    coded('E_UNKNOWN_SCENARIO', /"default"/),
  ],
  [
    'a misspelt action',
    class extends TagController {
      static actions = ['veiw'];
    },
    coded('E_UNKNOWN_ACTION', /"view"/),
  ],
])('%s stops the boot', async (_name, tag, error) => {
  await expect(api({ tag }, { components: { db } })).rejects.toEqual(error);
});

describe('a restriction that would never be used stops the boot', () => {
  const no = () => false;
  const withMembers = ({ methods = {}, fields = {}, statics = {} }, Base = TagController) => {
    class Restricted extends Base {
      constructor() {
        super();
        Object.assign(this, fields);
      }
    }
    Object.assign(Restricted.prototype, methods);
    return Object.assign(Restricted, statics);
  };

  test.each([
    [{ methods: { actions: () => ['index', 'view'] } }, /Restricted\.actions\(\).*static actions/],
    [{ fields: { actions: () => ['index'] } }, /actions\(\).*static actions/],
    [{ fields: { actions: ['index'] } }, /actions would.*static actions/],
    [{ methods: { actionDelete: no } }, /actionDelete\(\).*deleteAction\(\)/],
    [{ statics: { behaviors: no } }, /behaviors\(\).*static filters/],
    [{ statics: { updateScenario: 'narrow' } }, /updateScenario.*not be static/],
    ...['isAllowed', 'checkAccess', 'findOptions', 'verbs'].map((name) => [
      { statics: { [name]: no } },
      new RegExp(`${name}.*not be static`),
    ]),
  ])('%p', async (members, message) => {
    const tag = withMembers(members);
    await expect(api({ tag }, { components: { db } })).rejects.toEqual(coded('E_UNKNOWN_OPTION', message));
  });

  test('also when it is inherited, or is the static verbs of a RestController', async () => {
    const heir = withMembers({}, withMembers({ methods: { actions: no } }));
    await expect(api({ heir }, { components: { db } })).rejects.toThrow(/actions\(\)/);
    await expect(api({ rest: withMembers({ statics: { verbs: {} } }, RestController) })).rejects.toThrow(/verbs/);
  });

  test.each([
    [{ methods: { actions: no, indexAction: () => [] } }, Controller],
    [{ methods: { actions: no, indexAction: () => [] } }, RestController],
    [{ fields: { actions: new Map() } }, TagController],
    [{ statics: { isAllowed: no }, methods: { isAllowed: () => true } }, TagController],
    [{ methods: { actionDelete: no, deleteAction: no } }, TagController],
    [{ statics: { behaviors: no, filters: {} } }, TagController],
  ])('but %p is harmless on %p', async (members, Base) => {
    const client = await api({ tag: withMembers(members, Base) }, { components: { db } });
    await client.get('/v1/tag').expect(200, []);
  });
});

import express from 'express';
import { ExpressController } from 'piko-express';
import { compareRoutes } from 'piko-express/testing';
import { compare } from '../../../src/tools/compare/compare';
import { site } from '../../support/site';

class PetController extends ExpressController {
  viewAction() {
    return this.send(`pet ${this.req.params.id}`);
  }
  wrongAction() {
    return this.send('wrong');
  }
  passAction() {
    return this.pass();
  }
}

const old = (req, res) => res.send(`pet ${req.params.id}`);
const layer = () => site({ pet: PetController });
const statesOf = async (app, options?) =>
  (await compare(app, options)).routes.map(({ method, path, state }) => `${method} ${path} ${state}`);
const reasonsOf = async (app, options?) => (await compareRoutes(app, options)).unproven.map(({ reason }) => reason);

describe.each([false, true])('actions on Express routes, with app.use(piko): %s', (isMounted) => {
  function host(app = express()) {
    const piko = layer();
    return { piko, app: isMounted ? app.use(piko) : app };
  }

  it('are found in nested Routers, under each mount', async () => {
    const { app, piko } = host();
    const pets = express.Router();
    pets.get('/:id', piko.action('site/pet/view', { old }));
    pets.get('/:id/food', piko.action('site/pet/wrong', { old }));
    app.use('/v1', express.Router().use('/pets', pets)).use('/animals', pets);
    expect(await statesOf(app)).toEqual([
      'GET /v1/pets/:id same',
      'GET /v1/pets/:id/food different',
      'GET /animals/:id same',
      'GET /animals/:id/food different',
    ]);
    const { differences, routes } = await compare(app, { requests: ['/animals/7/food'] });
    expect(differences).toMatchObject([{ route: 'GET /animals/:id/food', before: 'pet 7', after: 'wrong' }]);
    expect(routes.map(({ state }) => state)).toEqual(['unproven', 'unproven', 'unproven', 'different']);
  });

  it('get their logged requests, up to the limit, and no other route gets any', async () => {
    const sent = new Set();
    const { app, piko } = host(express().use((req, _res, next) => (sent.add(req.url), next())));
    app.get('/pets/new', (_req, res) => res.send('form'));
    app.get('/pets/:id', piko.action('site/pet/view', { old }));
    app.get('/done/:id', piko.action('site/pet/view'));
    const requests = ['/pets/new', '/other', '/done/1', '/pets/1', '/pets/2', '/pets/3'];
    expect(await statesOf(app, { requests, limit: 2 })).toEqual(['GET /pets/:id same', 'GET /done/:id finished']);
    expect([...sent]).toEqual(['/pets/1', '/pets/2']);
  });
});

it('tells the methods of a chain and the paths of a list apart, and overrules "when"', async () => {
  const action = layer().action('site/pet/view', { old, when: () => false });
  const app = express();
  app.use(express.Router().use('/pets', express.Router().get(['/a/:id', '/b/:id'], action)));
  const router = express.Router();
  router
    .route('/c/:id')
    .all((_req, _res, next) => next())
    .get(old)
    .put(action);
  app.use(router).all('/d/:id', action);
  expect(await statesOf(app, { writes: true })).toEqual([
    'GET /pets/a/:id same',
    'GET /pets/b/:id same',
    'PUT /c/:id same',
    'ALL /d/:id same',
  ]);
});

it('proves no route that is refused or passed on, and lists none that is finished', async () => {
  const piko = layer();
  const app = express();
  app.get('/done/:id', piko.action('site/pet/view'));
  app.get('/shut/:id', (_req, res) => res.send('shut'), piko.action('site/pet/view', { old }));
  app.get('/on/:id', piko.action('site/pet/pass', { old: (_req, _res, next) => next() }));
  app.get('/on/:id', piko.action('site/pet/view'));
  expect(await reasonsOf(app)).toEqual([
    '200 was answered without reaching the action',
    'the request went to GET /on/:id',
  ]);
});

it("sees through a wrapper that copies the handler's properties, as OpenTelemetry's does", async () => {
  const action = layer().action('site/pet/view', { old });
  const wrapper = (req, res, next) => action(req, res, next);
  for (const key of Object.keys(action)) wrapper[key] = action[key];
  expect(await statesOf(express().get('/pets/:id', wrapper))).toEqual(['GET /pets/:id same']);
});

it('names a route in a sub-app once a request has reached it', async () => {
  const piko = layer();
  const inner = express();
  inner.get('/a/:id', piko.action('site/pet/view', { old })).get('/b/:id', piko.action('site/pet/view'));
  const states = await statesOf(express().use('/sub', inner), { requests: ['/sub/a/1', '/sub/b/1'] });
  expect(states).toEqual(['GET /sub/a/:id same', 'GET /sub/b/:id finished']);
});

it('asks for a request when the path is a regular expression', async () => {
  const app = express().get(/^\/pets\/\d+$/, layer().action('site/pet/view', { old }));
  expect(await reasonsOf(app)).toEqual(['no URL can be made from its path, so give a request']);
  expect(await reasonsOf(app, { requests: ['/pets/1'] })).toEqual([]);
});

it('waits for the boot, and fails with it', async () => {
  const piko = layer();
  piko.ready.catch(() => {});
  const app = express().get('/', piko.action('site/pet/veiw', { old }));
  await expect(compareRoutes(app)).rejects.toMatchObject({ code: 'E_UNKNOWN_ACTION' });
});

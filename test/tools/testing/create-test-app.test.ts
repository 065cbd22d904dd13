import request from 'supertest';
import { Controller, HttpException, inject, Module } from 'piko-express';
import { CompositeAuth, HttpBearerAuth, RateLimiter, RestController } from 'piko-express/rest';
import { createTestApp } from 'piko-express/testing';
import { AccessControl, CsrfFilter, User } from 'piko-express/user';

jest.mock('sequelize', () => {
  throw new Error('Only piko-express/db may need Sequelize.');
});

class Account {
  constructor(public id) {}
  getId() {
    return this.id;
  }
  static findIdentity = (id) => new Account(id);
  static findIdentityByAccessToken = (token) => (token === 'good' ? new Account('bearer') : null);
}

class Mailer {
  sent = [];
  send(text) {
    return this.sent.push(text);
  }
}

class PageController extends Controller {
  static filters = {
    csrf: new CsrfFilter(),
    access: new AccessControl({ permission: 'edit', only: ['edit'] }),
    limit: new RateLimiter({ limit: 1, window: 60, only: ['limited'] }),
  };
  user = inject(User);
  editAction() {
    return `edit ${this.user.getId()} ${JSON.stringify(this.request.getParsedBody() ?? null)}`;
  }
  meAction() {
    return String(this.user.getId());
  }
  async loginAction() {
    return String(await this.user.login(new Account('ada')));
  }
  async logoutAction() {
    await this.user.logout();
    return String(this.user.getId());
  }
  mailAction() {
    return String(inject(Mailer).send('hello'));
  }
  limitedAction() {
    return 'ok';
  }
  goneAction() {
    throw new HttpException(410, 'Long gone.', { code: 'E_GONE' });
  }
  brokenAction() {
    throw new TypeError('the real cause');
  }
}

class ApiController extends RestController {
  static filters = { auth: new CompositeAuth({ authMethods: [HttpBearerAuth] }) };
  indexAction() {
    return { id: inject(User).getId() };
  }
}

const hostGuard = (req, _res, next) => next(req.user ? undefined : { status: 401, message: 'Who?', code: 'E_WHO' });
const user = { class: User, identityClass: Account, loginUrl: '/login', checkAccess: (id) => id === 'ada' };
const config = Object.freeze({
  components: Object.freeze({ user, mailer: Mailer }),
  modules: {
    site: { class: Module, controllerMap: { page: PageController } },
    api: { class: Module, controllerMap: { default: ApiController } },
  },
  implicitRoutes: true,
  routes: { '/guarded': [hostGuard, 'site/page/me'], '/me': 'site/page/logout' },
});
const ada = new Account('ada');
const as = async (identity, components = {}) => request.agent(await createTestApp(config, { identity, components }));

describe.each([
  ["the host's session", user],
  ['a session of its own', { ...user, session: {} }],
])('with a User on %s', (_name, user) => {
  it('lets the identity through AccessControl, by its permissions', async () => {
    const [guest, bob, signedIn] = await Promise.all([null, new Account('bob'), ada].map((who) => as(who, { user })));
    await guest.get('/site/page/edit').expect(302);
    await bob.get('/site/page/edit').expect(403);
    await signedIn.get('/site/page/edit').expect(200, /^edit ada/);
  });

  it('takes a form, but not from another site', async () => {
    const agent = await as(ada, { user });
    await agent.post('/site/page/edit').type('form').send({ a: '1' }).expect(200, 'edit ada {"a":"1"}');
    const refused = await agent.post('/site/page/edit').set('Sec-Fetch-Site', 'cross-site').expect(403);
    expect(refused.body.code).toBe('E_CROSS_SITE_REQUEST');
  });

  it('keeps a real login for an agent, and in that app alone', async () => {
    const agent = await as(null, { user });
    const { headers } = await agent.post('/site/page/login').expect(200, 'true');
    await agent.get('/site/page/edit').expect(200);
    await (await as(null, { user })).get('/site/page/edit').set('Cookie', headers['set-cookie']).expect(302);
  });

  it('signs the identity in again after a logout', async () => {
    const agent = await as(ada, { user });
    await agent.post('/me').expect(200, 'null');
    await agent.get('/site/page/edit').expect(200);
  });
});

it("shows the identity to a host's guard, and to piped middleware", async () => {
  await (await as(ada)).get('/guarded').expect(200, 'ada');
  await (await as(null)).get('/guarded').expect(401, { code: 'E_WHO', message: 'Who?' });
  const piped = { process: async (req, next) => (await next.handle(req)).withHeader('Who', `${inject(User).getId()}`) };
  const app = await createTestApp({ ...config, middleware: [piped] }, { identity: ada });
  await request(app).get('/api').expect('Who', 'ada').expect(200, { id: 'ada' });
});

it('needs no User for req.user', async () => {
  const routes = { '/': [(req, res) => res.json(req.user), 'site/page/me'] };
  const page = class extends Controller {
    meAction() {}
  };
  const modules = { site: { class: Module, controllerMap: { page } } };
  await request(await createTestApp({ modules, routes }, { identity: { name: 'Ada' } }))
    .get('/')
    .expect({ name: 'Ada' });
});

it.each([true, false])('stands in for a token, but not for one that is sent (sessions: %s)', async (enableSession) => {
  const components = { user: { ...user, enableSession } };
  const agent = await as(ada, components);
  await agent.get('/api').expect(200, { id: 'ada' });
  await agent.get('/api').set('Authorization', 'Bearer good').expect(200, { id: 'bearer' });
  for (const wrong of ['Bearer bad', 'Token good']) await agent.get('/api').set('Authorization', wrong).expect(401);
  await (await as(null, components)).get('/api').expect(401);
});

it('gives a client nothing that signs it in elsewhere', async () => {
  const { headers } = await (await as(ada)).get('/site/page/edit').expect(200);
  expect(headers['set-cookie']).toBeUndefined();
});

it.each([
  ['an object', { send: () => 'fake' }],
  ['a factory', () => ({ send: () => 'fake' })],
  [
    'another class',
    class {
      send = () => 'fake';
    },
  ],
])('finds %s by the class that it replaces', async (_name, mailer) => {
  await (await as(null, { mailer })).get('/site/page/mail').expect(200, 'fake');
});

it('warns of a fake whose id is misspelt, but not of a new component', async () => {
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  await as(null, { mailr: Mailer, clock: Date });
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/"mailr" replaces no component. Did you mean "mailer"/)]]);
  warn.mockRestore();
});

it('shares neither components nor rate limits between apps', async () => {
  for (const agent of [await as(ada), await as(ada)]) {
    await agent.get('/site/page/mail').expect('1');
    await agent.get('/site/page/limited').expect(200);
    await agent.get('/site/page/limited').expect(429);
  }
});

it("gives the test itself the newest app's components", async () => {
  await as(null);
  await (await as(null)).get('/site/page/mail');
  expect(inject(Mailer).sent).toEqual(['hello']);
});

it('answers an error with its status, code and message', async () => {
  const agent = await as(null);
  await agent.get('/site/page/gone').expect(410, { code: 'E_GONE', message: 'Long gone.' });
  await agent.get('/site/page/broken').expect(500, { message: 'the real cause' });
  await agent.get('/nowhere').expect(404);
});

it.each([
  [undefined, {}, 'E_INVALID_OPTION'],
  [config, null, 'E_INVALID_OPTION'],
  [config, { identiy: ada }, 'E_UNKNOWN_OPTION'],
  [config, { identity: 7 }, 'E_INVALID_OPTION'],
  [config, { identity: Promise.resolve(ada) }, 'E_INVALID_OPTION'],
  [config, { identity: { id: 7 } }, 'E_INVALID_IDENTITY'],
  [config, { components: [] }, 'E_INVALID_OPTION'],
  [{ ...config, routes: { '/': 'site/page/nope' } }, {}, 'E_UNKNOWN_ACTION'],
])('rejects mistake %#', async (given, options, code) => {
  await expect(createTestApp(given, options)).rejects.toMatchObject({ code });
});

import express from 'express';
import session from 'express-session';
import multer from 'multer';
import { Passport } from 'passport';
import { Strategy } from 'passport-local';
import { Sequelize } from 'sequelize';
import { inject } from 'piko-express';
import { DbRecord } from 'piko-express/db';
import { I18n, I18nMiddleware } from 'piko-express/i18n';
import { ActiveController, HttpSignAuth, RestController, signRequest } from 'piko-express/rest';
import { AccessControl, CsrfFilter, User } from 'piko-express/user';
import { folderWith } from '../support/files';
import { site } from '../support/site';
import { host, hostOf, pets } from './host-routes';

const identityClass = { findIdentity: (id) => ({ getId: () => id }) };
const sessions = () => session({ secret: 'secret', resave: false, saveUninitialized: false });
const me = () => ({ id: inject(User).getId() });

test('User and AccessControl work on the session of the host', async () => {
  async function login() {
    await inject(User).login(identityClass.findIdentity(7));
    return this.redirect(inject(User).getReturnUrl('/'));
  }
  const user = { class: User, identityClass, loginUrl: 'site/pet/login' };
  const piko = pets({ me, login }, { filters: { access: new AccessControl({ only: ['me'] }) }, components: { user } });
  const client = await host((router) => {
    router.get('/me', piko.action('site/pet/me'));
    router.post('/login', piko.action('site/pet/login', { url: '/pets/login' }));
    router.get('/old', (req, res) => res.json([req.session._id]));
  }, sessions());
  const browser = client.browser();
  await browser.get('/pets/me?tab=1').expect(302).expect('Location', '/pets/login');
  await browser.post('/pets/login').expect(302).expect('Location', '/pets/me?tab=1');
  await browser.get('/pets/me').expect(200, { id: 7 });
  await browser.get('/pets/old').expect(200, [7]);
  await client.get('/pets/me').expect(302);
});

test.each(['before the action', 'inside express()'])('passport signs a user in %s', async (place) => {
  const passport = new Passport().use(
    new Strategy((_name, password, done) => done(null, password === 'ok' && { id: 7 })),
  );
  passport.serializeUser(({ id }, done) => done(null, id));
  passport.deserializeUser((id, done) => done(null, { id }));
  const authenticate = passport.authenticate('local');
  const actions = {
    me,
    login() {
      return this.express(authenticate);
    },
    logout() {
      return this.express((req, res) => req.logout(() => res.sendStatus(204)));
    },
  };
  const user = { class: User, identityClass, idParam: 'passport.user' };
  const piko = pets(actions, { components: { user } });
  const fill = (router) => {
    const first = place === 'inside express()' ? piko.action('site/pet/login') : authenticate;
    router.post('/login', first, piko.action('site/pet/me'));
    router.post('/logout', piko.action('site/pet/logout'));
    router.get('/me', piko.action('site/pet/me'));
  };
  // With the mount first, the request has been through the layer once as a guest.
  const browser = (await host(fill, express.json(), sessions(), passport.session(), piko)).browser();
  await browser.post('/pets/login').send({ username: 'ann', password: 'no' }).expect(401);
  await browser.post('/pets/login').send({ username: 'ann', password: 'ok' }).expect(200, { id: 7 });
  await browser.get('/pets/me').expect({ id: 7 });
  await browser.post('/pets/logout').expect(204);
  await browser.get('/pets/me').expect({ id: null });
});

test("multer's fields and files reach the action", async () => {
  function view() {
    const { photo } = this.request.getUploadedFiles();
    return [this.request.getParsedBody(), photo[0].getClientFilename(), String(this.req.file.buffer)];
  }
  const piko = pets({ view });
  const client = await host((router) => router.post('/', multer().single('photo'), piko.action('site/pet/view')), piko);
  const upload = (field) => client.post('/pets').field('name', 'Rex').attach(field, Buffer.from('woof'), 'rex.txt');
  await upload('photo').expect(200, [{ name: 'Rex' }, 'rex.txt', 'woof']);
  await upload('other').expect(500, /LIMIT_UNEXPECTED_FILE/);
});

test('CsrfFilter refuses a post from another site', async () => {
  const client = await hostOf(() => ['done'], { filters: { csrf: new CsrfFilter() } });
  await client.post('/pets/7').set('Origin', client.url).expect(200, ['done']);
  await client
    .post('/pets/7')
    .set('Origin', 'https://other.example')
    .expect(403, /E_CROSS_SITE_REQUEST/);
});

test.each([
  ['no parser', []],
  ['a parser that keeps the bytes', [express.json({ verify: (req, _res, bytes) => (req.rawBody = bytes) })]],
])('HttpSignAuth checks the whole path and the body, with %s', async (_name, parsers) => {
  const privateKey = '12345678';
  function view() {
    return this.request.getParsedBody();
  }
  const filters = { sign: new HttpSignAuth({ privateKey }) };
  const client = await hostOf(view, { Base: RestController, filters }, ...parsers);
  const signature = signRequest({ privateKey, method: 'POST', url: '/pets/7', body: '{"a":1}' });
  const post = (path, body) => client.post(path).type('json').set(signature).send(body);
  await post('/pets/7', '{"a":1}').expect(200, { a: 1 });
  await post('/pets/7', '{"a":2}').expect(401);
  await post('/pets/8', '{"a":1}').expect(401);
});

describe('I18nMiddleware', () => {
  const basePath = folderWith({
    'messages/fr.json': '{ "Hello": "Salut" }',
    'modules/site/views/pet/view.ejs': '<%= __("app", "Hello") %>',
    'modules/site/views/pet/switch.ejs': '<%- languageUrl("fr") %>',
  });
  async function serveInLanguages() {
    function view({ id, page }) {
      if (page) return this.render(page);
      return [id, this.getUrl('site/pet/view', { id }), this.getUrl('site/pet/own')];
    }
    const piko = pets(
      { view, own: view },
      {
        basePath,
        routes: { '/own': 'site/pet/own' },
        components: { i18n: { class: I18n, translations: { app: '@app/messages' } } },
        middleware: [new I18nMiddleware({ languages: ['en', 'fr'] })],
      },
    );
    const action = piko.action('site/pet/view', { url: '/pets/:id' });
    return host((router) => router.get('/:id', action), piko, express.Router().get(/elsewhere/, action));
  }

  test('goes by Accept-Language, and takes no part of the path for a language', async () => {
    const client = await serveInLanguages();
    const inFrench = (path) => client.get(path).set('Accept-Language', 'fr').expect('Content-Language', 'fr');
    await inFrench('/pets/7?page=view').expect('Salut').expect('Vary', 'Accept-Language');
    await inFrench('/pets/7').expect(['7', '/pets/7', '/fr/own']);
    await client.get('/pets/fr').expect(['fr', '/pets/fr', '/en/own']);
    await client.get('/fr/pets/7').expect(404, 'host 404');
  });

  test("languageUrl() gives the page's own address, since Express would not match it with a prefix", async () => {
    const client = await serveInLanguages();
    await client.get('/pets/7?page=switch').expect('/pets/7?page=switch');
    await client.get('/own?page=switch').expect('/fr/own?page=switch');
    await client.get('//elsewhere.example?page=switch').expect('/elsewhere.example?page=switch');
  });
});

describe('an ActiveController', () => {
  let db;
  afterEach(() => db.close());

  async function serveItems(viewOptions) {
    db = new Sequelize({ dialect: 'sqlite', logging: false });
    await db.query('CREATE TABLE item (id INTEGER PRIMARY KEY, title TEXT)');
    class Item extends DbRecord.define({ tableName: 'item', schema: { id: 'int', title: 'string' } }) {
      fields() {
        return ['id', 'title'];
      }
      scenarios() {
        return { default: ['title'] };
      }
    }
    class ItemController extends ActiveController {
      modelClass = Item;
    }
    const piko = site({ item: ItemController }, { components: { db } });
    const fill = (router) => {
      router.route('/').get(piko.action('site/item/index')).post(piko.action('site/item/create'));
      router.get('/:id', piko.action('site/item/view', viewOptions));
      router.put('/:id', piko.action('site/item/update'));
    };
    return host(fill, express.json(), piko);
  }

  test.each([
    [{}, '/pets/1'],
    [{ url: '/animals/:id' }, '/animals/1'],
    [{ url: '/shops/:shop/pets/:id' }, '/pets/1'],
  ])('with %j on its view gives the Location %s', async (options, location) => {
    const client = await serveItems(options);
    await client.post('/pets').send({ title: 'a' }).expect(201, { id: 1, title: 'a' }).expect('Location', location);
    await client.get('/pets/1?id=2').expect(200, { id: 1, title: 'a' });
    await client.get('/pets/2').expect(404, /E_RECORD_NOT_FOUND/);
  });

  test('links its pages by the whole path', async () => {
    const client = await serveItems();
    for (const title of ['a', 'b']) await client.post('/pets').send({ title });
    const { links } = await client.get('/pets?per-page=1').expect([{ id: 1, title: 'a' }]);
    expect(links.next).toBe('/pets?per-page=1&page=2');
  });

  test('refuses a body that no parser has read', async () => {
    const client = await serveItems();
    await client.post('/pets').send({ title: 'a' });
    await client
      .post('/pets')
      .type('form')
      .send('title=b')
      .expect(415, /E_UNREADABLE_BODY/);
    await client.put('/pets/1').type('form').send('title=b').expect(415);
    await client.get('/pets').expect([{ id: 1, title: 'a' }]);
  });

  test('keeps the actions that have no route closed', async () => {
    const client = await serveItems();
    await client.post('/pets').send({ title: 'a' });
    await client.delete('/site/item/delete?id=1').expect(404, 'host 404');
  });
});

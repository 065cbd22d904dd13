import { randomBytes } from 'node:crypto';
import { csrfSync } from 'csrf-sync';
import express from 'express';
import session from 'express-session';
import { FastApplication, Controller, pikoRouter } from 'piko-express';
import { DataTypes, Sequelize } from 'sequelize';
import { serve } from '../../support/http';
import { site } from '../../support/site';

const databases = [];
afterEach(() => Promise.all(databases.splice(0).map((db) => db.close())));

const FAITHFUL = {
  guarded: true,
  status: 200,
  heading: 'Tea',
  price: (price) => price,
  cache: 'private, max-age=60',
  cookie: { httpOnly: true, maxAge: 3_600_000 },
  csrf: (token) => token,
  stamp: (time) => ({ at: time }),
  target: '/items',
  link: 'edit',
  logsOut: true,
};

/** A host whose routes have all moved, to two layers. `planted` is what the new routes do otherwise. */
export async function shop(planted = {}, config = {}) {
  const db = new Sequelize({ dialect: 'sqlite', logging: false });
  databases.push(db);
  const Item = db.define('Item', { name: DataTypes.STRING, price: DataTypes.INTEGER });
  const seed = async () => {
    await db.sync({ force: true });
    await Item.create({ name: 'Tea', price: 4 });
  };
  await seed();

  const { generateToken } = csrfSync();
  const signedIn = (req, res, next) => (req.session.user ? next() : res.sendStatus(401));
  const page = (req, res, { status, heading, cache, cookie, csrf, link }) => {
    const nonce = randomBytes(24).toString('base64');
    res.status(status).set('Cache-Control', cache).cookie('seen', nonce, cookie);
    return [
      `<script nonce="${nonce}"></script><p>${new Date().toUTCString()}, ${req.session.user}</p>`,
      `<h1>${heading}</h1><input name="_csrf" value="${csrf(generateToken(req, true))}"><time>${new Date().toISOString()}</time>`,
      `<a href="/drafts/${randomBytes(8).toString('hex')}/${link}">Draft</a>`,
    ].join('\n');
  };
  const list = async ({ price, stamp }) => ({
    items: (await Item.findAll()).map((item) => ({ name: item.name, price: price(item.price) })),
    meta: stamp(String(process.hrtime.bigint())),
  });
  const create = async (body, { target }) => `${target}/${(await Item.create(body)).id}`;
  const logOut = (req, res, { logsOut }) =>
    new Promise((resolve) =>
      logsOut ? req.session.destroy(() => resolve(res.clearCookie('connect.sid'))) : resolve(),
    );

  const now = { ...FAITHFUL, ...planted };
  class ItemController extends Controller {
    viewAction() {
      return page(this.request.req, this.request.res, now);
    }
    async createAction() {
      return this.redirect(await create(this.request.getParsedBody(), now));
    }
    async leaveAction() {
      await logOut(this.request.req, this.request.res, now);
      return 'Bye';
    }
  }
  const guard = now.guarded ? [signedIn] : [];
  const routes = {
    'GET /items/:id': [...guard, 'site/item/view'],
    'POST /items': [signedIn, 'site/item/create'],
    'POST /logout': [signedIn, 'site/item/leave'],
  };
  const api = new FastApplication(config);
  api.listen('GET', '/items', () => list(now));

  const app = express();
  app.use(session({ secret: 'test', resave: false, saveUninitialized: false }), express.json());
  app.post('/login', (req, res) => res.send((req.session.user = 'ada')));
  app.use(site({ item: ItemController }, { routes, ...config }));
  app.use('/api', pikoRouter(api));
  app.get('/items/:id', signedIn, (req, res) => res.send(page(req, res, FAITHFUL)));
  app.post('/items', signedIn, async (req, res) => res.redirect(await create(req.body, FAITHFUL)));
  app.post('/logout', signedIn, (req, res) => logOut(req, res, FAITHFUL).then(() => res.send('Bye')));
  app.use(
    '/api',
    express.Router().get('/items', async (_req, res) => res.json(await list(FAITHFUL))),
  );

  const client = await serve(app);
  const Cookie = (await client.post('/login')).headers['set-cookie'][0].split(';')[0];
  return { app, client, seed, Item, headers: { Cookie } };
}

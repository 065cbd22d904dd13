// A host with an old route, and a layer with users, languages, views, records, uploads and tokens.
const { randomUUID } = require('node:crypto');
const express = require('express');
const multer = require('multer');
const { Module, pikoRouter } = require('piko-express');
const { I18n, I18nMiddleware } = require('piko-express/i18n');
const { shareUser, User } = require('piko-express/user');
const { Sequelize } = require('sequelize');
const { answerErrors, listen, options } = require('../probe');
const Account = require('./account');
const controllerMap = require('./controllers');
const BatchingStore = require('./session-store');

const waiting = [];

/** Calls on from one shared timer, and so in some other request's context. */
function inBatch(req, res, next) {
  res.locals.mark = req.params.mark;
  if (waiting.push(next) === 1) setImmediate(() => waiting.splice(0).forEach((each) => each()));
}

const toHost = (_req, _res, next) => next('route');
const refuse = (req, res) => res.status(403).send(req.params.mark);

async function main() {
  const db = new Sequelize(`sqlite:${options.folder}/site.sqlite`, { logging: false });
  const ids = Array.from({ length: options.users }, (_, index) => index + 1);
  await Account.model(db).sync();
  await Account.model(db).bulkCreate(ids.map((id) => ({ id, name: `user${id}`, token: `token${id}` })));

  const layer = pikoRouter({
    basePath: __dirname,
    modules: { site: { class: Module, controllerMap } },
    routes: {
      'POST /login/:id': 'site/page/login',
      'GET /page/:mark': 'site/page/view',
      'GET /fail/:mark': 'site/page/fail',
      'POST /upload': 'site/page/upload',
      'GET /listed/:mark': [inBatch, 'site/page/listed'],
      'GET /refused/:mark': [inBatch, refuse, 'site/page/listed'],
      'GET /staged/:mark': [inBatch, toHost, 'site/page/listed'],
      'POST /photo/:mark': [inBatch, multer().any(), 'site/page/photo'],
      'GET /download': 'site/page/download',
      'GET /files/:language': 'site/page/files',
      '/api/:action': 'site/api/:action',
    },
    errorRoute: 'site/page/error',
    middleware: [new I18nMiddleware({ languages: ['en', 'fr', 'pl'] })],
    components: {
      db,
      i18n: { class: I18n, translations: { app: '@app/messages' } },
      user: {
        class: User,
        identityClass: Account,
        session: { secret: randomUUID(), store: new BatchingStore() },
        enableAutoLogin: true,
        cookieSecret: randomUUID(),
      },
    },
  });
  const application = await layer.ready;

  const app = express().use(layer);
  app.get(['/old', '/staged/:mark'], shareUser(layer), (req, res) => {
    res.json({ name: req.user?.name, language: application.language, title: application.getComponent('view').title });
  });
  app.use((_req, res) => res.status(404).send('host 404'), answerErrors);
  await listen(app);
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});

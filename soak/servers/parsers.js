// The same routes with Express's own parsers, or with the layer, on the Express that `options.express` names.
const { setTimeout: sleep } = require('node:timers/promises');
const multer = require('multer');
const { Controller, fromExpress, ModularApplication, Module, pikoRouter } = require('piko-express');
const { answerErrors, listen, options } = require('./probe');

const express = require(options.express);
// multer's files are the host's to delete, so they are kept apart from the layer's.
const toDisk = multer({ dest: `${options.folder}/multer` }).any();
const refuse = (_req, res) => res.sendStatus(403);
/** Long enough for uploads that are sent together to be in the server together. */
const ACTION_MS = 300;

function plain() {
  const upload = async (_req, res) => {
    await sleep(ACTION_MS);
    res.json({});
  };
  return express
    .Router()
    .post('/upload', toDisk, upload)
    .post('/form', express.urlencoded({ extended: true, limit: '1mb' }), (_req, res) => res.json({}))
    .get('/query', (req, res) => res.json({ id: req.query.id }));
}

class BodyController extends Controller {
  static filters = {
    guard: fromExpress(refuse, { only: ['refused'] }),
    parser: fromExpress(toDisk, { only: ['multer'] }),
  };

  async uploadAction() {
    await sleep(ACTION_MS);
    return {};
  }

  multerAction() {
    return this.uploadAction();
  }

  refusedAction() {}

  passedAction() {
    return this.pass();
  }

  formAction() {
    this.request.getParsedBody();
    return {};
  }

  queryAction({ id }) {
    return { id };
  }
}

class SiteModule extends Module {
  controllerMap = { body: BodyController };
}

async function layer() {
  const actions = ['upload', 'multer', 'refused', 'passed', 'form', 'query'];
  const routes = Object.fromEntries(actions.map((action) => [`/${action}`, `site/body/${action}`]));
  const router = pikoRouter(new ModularApplication({ modules: { site: SiteModule }, routes }));
  await router.ready;
  return router;
}

async function main() {
  const app = express().get('/slow', (_req, res) => setTimeout(() => res.json({}), ACTION_MS));
  app.use(options.isPlain ? plain() : await layer());
  app.post('/passed', (req, res) => req.on('data', () => undefined).on('end', () => res.json({})));
  await listen(app.use(answerErrors));
}

void main();

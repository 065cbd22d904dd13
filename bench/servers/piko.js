const express = require('express');
const { Controller, Module, pikoRouter } = require('piko-express');
const { options } = require('../process');
const listen = require('./listen');

const ACTIONS_PER_CONTROLLER = 10;

// Each route has an action of its own, as in a real application.
const controllerMap = {};
const routes = {};
for (let index = 0; index < options().routes; index++) {
  const id = `items${Math.floor(index / ACTIONS_PER_CONTROLLER)}`;
  controllerMap[id] ??= class extends Controller {};
  controllerMap[id].prototype[`view${index}Action`] = ({ id }) => ({ id, name: 'Item' });
  routes[`GET /items${index}/:id`] = `shop/${id}/view${index}`;
}

const router = pikoRouter({ modules: { shop: { class: Module, controllerMap } }, routes });
const app = express().use(router);
if (options().hostRoute) app.get('/old/:id', (req, res) => res.json({ id: req.params.id, name: 'Item' }));
router.ready.then(() => listen(app));

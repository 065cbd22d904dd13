const express = require('express');
const { Controller, Module, pikoRouter } = require('piko-express');
const { options } = require('../process');
const { addHostRoute, itemOf, middleware } = require('./host');
const listen = require('./listen');

const ACTIONS_PER_CONTROLLER = 10;

// Each route has an action of its own, as in a real application.
const controllerMap = {};
const routes = {};
for (let index = 0; index < options().routes; index++) {
  const id = `items${Math.floor(index / ACTIONS_PER_CONTROLLER)}`;
  controllerMap[id] ??= class extends Controller {};
  controllerMap[id].prototype[`view${index}Action`] = ({ id }) => itemOf(id);
  routes[`GET /items${index}/:id`] = [...middleware, `shop/${id}/view${index}`];
}

function languages() {
  const { I18n, I18nMiddleware } = require('piko-express/i18n');
  return { components: { i18n: I18n }, middleware: [new I18nMiddleware({ languages: ['en', 'fr'] })] };
}

const modules = { shop: { class: Module, controllerMap } };
const router = pikoRouter({ modules, routes, ...(options().piped && languages()) });
router.ready.then(() => listen(addHostRoute(express().use(router))));

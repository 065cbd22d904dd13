const express = require('express');
const { Controller, Module, pikoRouter } = require('piko-express');
const { options } = require('../process');
const { ACTIONS_PER_CONTROLLER, addHostRoute, itemOf, middleware } = require('./host');
const listen = require('./listen');

// Each route has an action of its own, as in a real application.
const controllerMap = {};
const handlers = [];
for (let index = 0; index < options().routes; index++) {
  const id = `items${Math.floor(index / ACTIONS_PER_CONTROLLER)}`;
  controllerMap[id] ??= class extends Controller {};
  controllerMap[id].prototype[`view${index}Action`] = ({ id }) => itemOf(id);
  handlers.push([`/items${index}/:id`, `shop/${id}/view${index}`]);
}

function languages() {
  const { I18n, I18nMiddleware } = require('piko-express/i18n');
  return { components: { i18n: I18n }, middleware: [new I18nMiddleware({ languages: ['en', 'fr'] })] };
}

const config = { modules: { shop: { class: Module, controllerMap } }, ...(options().piped && languages()) };
const app = express();

function onOwnRoutes() {
  const routes = Object.fromEntries(handlers.map(([path, handler]) => [`GET ${path}`, [...middleware, handler]]));
  const piko = pikoRouter({ ...config, routes });
  app.use(piko);
  return piko;
}

function onExpressRoutes() {
  const piko = pikoRouter(config);
  for (const [path, handler] of handlers) app.get(path, ...middleware, piko.action(handler));
  return piko;
}

const piko = options().onExpressRoutes ? onExpressRoutes() : onOwnRoutes();
piko.ready.then(() => listen(addHostRoute(app)));

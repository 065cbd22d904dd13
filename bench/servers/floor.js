// The least that any layer with these rules does: one middleware, a request scope, and an Express route of its own.
const { AsyncLocalStorage } = require('node:async_hooks');
const express = require('express');
const { options } = require('../process');
const { addHostRoute, itemOf, middleware } = require('./host');
const listen = require('./listen');

const scope = new AsyncLocalStorage();
const router = express.Router({ mergeParams: true });
router.get(`/items${Math.floor(options().routes / 2)}/:id`, ...middleware, (req, res) =>
  res.json(itemOf({ ...req.query, ...req.params }.id)),
);
const layer = (req, res, next) => (req.url.startsWith('/items') ? scope.run({}, router, req, res, next) : next());
listen(addHostRoute(express().use(layer)));

const express = require('express');
const { options } = require('../process');
const { addHostRoute, itemOf, middleware } = require('./host');
const listen = require('./listen');

// First, so that the routes which the layer would have do not slow it down.
const app = addHostRoute(express());
for (let index = 0; index < options().routes; index++) {
  app.get(`/items${index}/:id`, ...middleware, (req, res) => res.json(itemOf(req.params.id)));
}
listen(app);

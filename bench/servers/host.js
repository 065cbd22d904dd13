// What the plain app and the one with the layer have in common.
const { options } = require('../process');

const itemOf = (id) => ({ id, name: 'Item' });

function requireClient(req, res, next) {
  if (req.headers.host) next();
  else res.sendStatus(400);
}

function noteStart(req, res, next) {
  res.locals.started = Date.now();
  next();
}

const middleware = options().list ? [requireClient, noteStart] : [];

function addHostRoute(app) {
  const { hostRoute, awaits } = options();
  const atOnce = (req, res) => res.json(itemOf(req.params.id));
  const later = async (req, res) => {
    for (let count = 0; count < awaits; count++) await Promise.resolve();
    atOnce(req, res);
  };
  if (!hostRoute) return app;
  // While Express has met only one parameter's name, Node 24 may miss an inline cache for it on every request.
  return app.get('/old/:id', awaits ? later : atOnce).get('/other/:name', atOnce);
}

module.exports = { addHostRoute, itemOf, middleware };

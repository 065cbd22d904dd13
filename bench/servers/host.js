// What the plain app and the one with the layer have in common.
const { options } = require('../process');

const ACTIONS_PER_CONTROLLER = 10;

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
  return hostRoute ? app.get('/old/:id', awaits ? later : atOnce) : app;
}

module.exports = { ACTIONS_PER_CONTROLLER, addHostRoute, itemOf, middleware };

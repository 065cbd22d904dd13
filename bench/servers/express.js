const express = require('express');
const { options } = require('../process');
const listen = require('./listen');

const app = express();
for (let index = 0; index < options().routes; index++) {
  app.get(`/items${index}/:id`, (req, res) => res.json({ id: req.params.id, name: 'Item' }));
}
if (options().hostRoute) app.get('/old/:id', (req, res) => res.json({ id: req.params.id, name: 'Item' }));
listen(app);

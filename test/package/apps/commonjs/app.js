const express = require('express');
const { pikoRouter } = require('piko-express');

const app = express();
app.use(pikoRouter());
app.post('/legacy/echo', express.text({ type: '*/*' }), (req, res) => res.send(req.body));

module.exports = app;

// The server.js that the guide leaves out. It runs in the app's folder, and changes no answer but for one header.
const { createServer } = require('node:http');
const { hashSync } = require('bcryptjs');
const onHeaders = require('on-headers');
const app = require('./app');
const { Account, Recipe } = require('./models');

app.use((req, _res, next) => {
  req.passedEveryRoute = true;
  next();
});

function halfOf(req) {
  if (req.passedEveryRoute) return 'nobody';
  // The layer's routes end in a function of that name.
  return req.route.stack.at(-1).name === 'action' ? 'piko' : 'express';
}

const server = createServer((req, res) => {
  onHeaders(res, () => res.setHeader('X-Half', halfOf(req)));
  app(req, res);
});

async function reset({ rollout }) {
  if (rollout) process.env.ROLLOUT = rollout;
  else delete process.env.ROLLOUT;
  await Recipe.sequelize.sync({ force: true });
  await Account.create({ name: 'cook', hash: hashSync('a test password', 4) });
  await Recipe.bulkCreate([
    { title: 'Soup', author: 'cook' },
    { title: 'Fish & <chips>', author: 'cook' },
  ]);
}

process.on('message', (message) => reset(message).then(() => process.send('reset')));
process.on('disconnect', () => process.exit());
server.listen(0, '127.0.0.1', () => {
  process.send({ port: server.address().port, express: require('express/package.json').version });
});

require('reflect-metadata');
const { Controller, Get, Module, Param } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { ExpressAdapter } = require('@nestjs/platform-express');
const { decoratedControllers, express } = require('./controllers');
const listen = require('../servers/listen');

class AppModule {}
Module({ controllers: decoratedControllers({ Controller, Get, Param }) })(AppModule);

const host = express();
NestFactory.create(AppModule, new ExpressAdapter(host), { logger: false })
  .then((app) => app.init())
  .then(() => listen(host));

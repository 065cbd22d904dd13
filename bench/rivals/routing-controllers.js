require('reflect-metadata');
const { Get, JsonController, Param, useExpressServer } = require('routing-controllers');
const { decoratedControllers, express } = require('./controllers');
const listen = require('../servers/listen');

const controllers = decoratedControllers({ Controller: JsonController, Get, Param });
listen(useExpressServer(express(), { controllers }));

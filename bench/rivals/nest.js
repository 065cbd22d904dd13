require('reflect-metadata');
const { createRequire } = require('node:module');
const { Controller, Get, Module, Param } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { ExpressAdapter } = require('@nestjs/platform-express');
const { options } = require('../process');
const { ACTIONS_PER_CONTROLLER, itemOf } = require('../servers/host');
const listen = require('../servers/listen');

// Every contender runs on the root's Express, rather than on the version that it brings.
const express = createRequire(require.resolve('../process'))('express');

// What TypeScript would emit for controllers with `@Get('/items7/:id') view7(@Param('id') id: string)`.
const controllers = [];
for (let index = 0; index < options().routes; index++) {
  const { prototype } = (controllers[Math.floor(index / ACTIONS_PER_CONTROLLER)] ??= class {});
  const name = `view${index}`;
  prototype[name] = (id) => itemOf(id);
  Reflect.defineMetadata('design:paramtypes', [String], prototype, name);
  Param('id')(prototype, name, 0);
  Get(`/items${index}/:id`)(prototype, name, Object.getOwnPropertyDescriptor(prototype, name));
}
for (const controller of controllers) Controller()(controller);

class AppModule {}
Module({ controllers })(AppModule);

const host = express();
NestFactory.create(AppModule, new ExpressAdapter(host), { logger: false })
  .then((app) => app.init())
  .then(() => listen(host));

const { createRequire } = require('node:module');
const { options } = require('../process');

const ACTIONS_PER_CONTROLLER = 10;

/** Every contender runs on the root's Express, rather than on the version that it brings. */
const express = createRequire(require.resolve('../process'))('express');

/** What TypeScript would emit for controllers with `@Get('/items7/:id') view7(@Param('id') id: string)`. */
function decoratedControllers({ Controller, Get, Param }) {
  const controllers = [];
  for (let index = 0; index < options().routes; index++) {
    const { prototype } = (controllers[Math.floor(index / ACTIONS_PER_CONTROLLER)] ??= class {});
    const name = `view${index}`;
    prototype[name] = (id) => ({ id, name: 'Item' });
    Reflect.defineMetadata('design:paramtypes', [String], prototype, name);
    Param('id')(prototype, name, 0);
    Get(`/items${index}/:id`)(prototype, name, Object.getOwnPropertyDescriptor(prototype, name));
  }
  for (const controller of controllers) Controller()(controller);
  return controllers;
}

module.exports = { decoratedControllers, express };

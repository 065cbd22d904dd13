import { project } from './project';

const files = {
  'piko.config.js': `
    const { ExpressController, Module } = require('piko-express');
    class PetController extends ExpressController { viewAction() {} updateAction() {} openAction() {} }
    module.exports = { modules: { zoo: { class: Module, controllerMap: { pet: PetController } } } };`,
  'piko.js': "module.exports = require('piko-express').pikoRouter();",
  'app.js': `
    const express = require('express');
    const piko = require('./piko');
    const old = (req, res) => res.end();
    const pets = express.Router().use((req, res, next) => next());
    const prefix = '/pets';
    pets.get('/:id', piko.action('zoo/pet/view', { old, url: '/pets/:id' }));
    pets.route('/:id/name').all((req, res, next) => next()).get(old).put(piko.action('zoo/pet/update', { url: prefix + '/:id/name' }));
    module.exports = express().use(prefix, pets);`,
};

test('routes --app shows how far each route is, with no note about middleware', async () => {
  const { piko } = project(files);
  expect(JSON.parse((await piko('routes', '--app', 'app.js', '--json')).stdout)).toEqual([
    { method: 'GET', path: '/pets/:id', owner: 'express', handler: 'zoo/pet/view', stage: 'moved' },
    { method: 'GET', path: '/pets/:id/name', owner: 'express' },
    { method: 'PUT', path: '/pets/:id/name', owner: 'express', handler: 'zoo/pet/update', stage: 'finished' },
  ]);
  expect((await piko('routes', '--app', 'app.js')).stdout.split('\n\n')).toEqual([
    'Still on Express (1)\n  GET  /pets/:id/name',
    'Moved, with the old handler (1)\n  GET  /pets/:id  zoo/pet/view',
    'Finished (1)\n  PUT  /pets/:id/name  zoo/pet/update',
    'Express routes: 1 not moved, 1 moved, 1 finished.\n',
  ]);
});

test('routes lists no implicit path for an action on an Express route, unless only a test puts it there', async () => {
  const test = "const piko = require('../piko'); app.get('/', piko.action('zoo/pet/open'));";
  const { stdout } = await project({ ...files, 'test/pet.js': test }).piko('routes');
  expect(stdout.match(/\S+ \(implicit\)/g)).toEqual(['zoo/pet/open (implicit)']);
  expect(stdout).toContain('on Express routes: 2.');
});

test('types reads a literal url from the source, and a computed one with --app', async () => {
  const { piko, read } = project(files);
  await piko('types');
  expect(read('piko-handlers.d.ts')).toContain("'zoo/pet/update': [];\n    'zoo/pet/view': ['id'];");
  await piko('types', '--app', 'app.js');
  expect(read('piko-handlers.d.ts')).toContain("'zoo/pet/update': ['id'];\n    'zoo/pet/view': ['id'];");
});

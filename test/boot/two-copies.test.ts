import * as ours from 'piko-express';
import * as ourRest from 'piko-express/rest';
import { folderWith } from '../support/files';
import { mount } from '../support/http';
import { site } from '../support/site';

let theirs, theirRest, theirDb;
jest.isolateModules(() => {
  theirs = require('piko-express');
  theirRest = require('piko-express/rest');
  theirDb = require('piko-express/db');
});

const TWO_COPIES = /another copy of piko-express.*npm ls piko-express/;

const withAction = (action, Base = ours.Controller, filters = {}) =>
  site({
    default: class extends Base {
      static filters = filters;
      indexAction() {
        return action.call(this);
      }
    },
  });

describe('a class of another copy of the library', () => {
  test.each([
    ['a module', () => ours.pikoRouter({ modules: { blog: class extends theirs.Module {} } })],
    ['a module mounted alone', () => ours.pikoRouter(class extends theirs.Module {})],
    ['an application', () => ours.pikoRouter(new theirs.FastApplication())],
    ['a controller', () => site({ post: class extends theirs.Controller {} })],
    ['an asset bundle', () => site({}, { assets: [class extends theirs.AssetBundle {}] })],
    ['a method of CompositeAuth', () => new ourRest.CompositeAuth({ authMethods: [theirRest.HttpBearerAuth] })],
    [
      'a filter',
      () => {
        const auth = new theirRest.CompositeAuth({ authMethods: [theirRest.HttpBearerAuth] });
        return withAction(() => '', ours.Controller, { auth });
      },
    ],
    [
      'a modelClass',
      () =>
        site({
          post: class extends ourRest.ActiveController {
            modelClass = class extends theirDb.DbRecord {};
          },
        }),
    ],
  ])('stops the boot as %s', async (_name, make) => {
    await expect((async () => make().ready)()).rejects.toMatchObject({
      code: 'E_INVALID_OPTION',
      message: expect.stringMatching(TWO_COPIES),
    });
  });

  test.each(['module.exports', 'exports.PostController'])("stops the boot as a file's %s", async (target) => {
    const basePath = folderWith({
      'base.js': '',
      'controllers/PostController.js': `${target} = class extends require('../base.js').Controller {};`,
    });
    require(`${basePath}/base.js`).Controller = theirs.Controller;
    await expect(ours.pikoRouter({ modules: { blog: { class: ours.Module, basePath } } }).ready).rejects.toMatchObject({
      code: 'E_INVALID_CONTROLLER',
      message: expect.stringMatching(TWO_COPIES),
    });
  });

  test.each([
    ['a returned response', () => withAction(() => new theirs.PikoResponse('a'))],
    ["a REST action's response", () => withAction(() => new theirs.PikoResponse('a'), ourRest.RestController)],
    ['returned html', () => withAction(() => theirs.html`a`)],
    ["a filter's response", () => withAction(() => '', undefined, { a: { process: () => new theirs.PikoResponse() } })],
    ['a component that is asked for', () => withAction(() => ours.inject(theirs.Router))],
  ])('fails the request as %s', async (name, make) => {
    const client = await mount(make());
    const { body } = await client.get('/site').expect(500);
    // A RestController keeps a server error's message from the client.
    if (!name.includes('REST')) expect(body.hostError).toMatch(TWO_COPIES);
  });
});

test("a class of the user's that only has the same name is not taken for one", async () => {
  class Module {}
  await expect(ours.pikoRouter({ modules: { blog: Module } }).ready).rejects.toThrow('must be a subclass of Module');
  class Html {
    toJSON() {
      return { tag: 'p' };
    }
  }
  await (await mount(withAction(() => new Html()))).get('/site').expect(200, { tag: 'p' });
});

import express from 'express';
import { ExpressController } from 'piko-express';
import { mount } from '../support/http';
import { site } from '../support/site';

/** A router whose controller `site/pet` has these actions, by id. */
export function pets(actions, { Base = ExpressController, filters = {}, params, ...config } = {}) {
  class PetController extends Base {
    static filters = filters;
    static params = params;
  }
  for (const [id, action] of Object.entries(actions)) PetController.prototype[`${id}Action`] = action;
  return site({ pet: PetController }, config);
}

/** Serves a host that runs `before`, then has a Router at /pets that `fill` gives its routes. */
export function host(fill, ...before) {
  const router = express.Router();
  fill(router);
  return mount(...before, express.Router().use('/pets', router));
}

/** Serves one function as the action of `/pets/:id`, for any method. */
export function hostOf(view, config, ...before) {
  const piko = pets({ view }, config);
  return host((router) => router.all('/:id', piko.action('site/pet/view')), ...before);
}

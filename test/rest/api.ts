import { inject, Module, pikoRouter } from 'piko-express';
import { RestController } from 'piko-express/rest';
import { User } from 'piko-express/user';
import { mount } from '../support/http';

export const INVALID = 'Your request was made with invalid credentials.';

const account = (id) => ({ id, getId: () => id });

/** Accounts whose tokens a test may change. `lookups` has the arguments of every search by token. */
export function accounts() {
  const tokens = new Map(Object.entries({ 'ann-phone': 1, 'ann-laptop': 1, 'bob-phone': 2 }));
  const lookups = [];
  return {
    tokens,
    lookups,
    findIdentity: account,
    async findIdentityByAccessToken(token, type) {
      lookups.push([token, type]);
      return tokens.has(token) ? account(tokens.get(token)) : null;
    },
  };
}

/** An `auth` callback that knows one account. */
export const passwordOf = (name, password) => async (givenName, givenPassword) =>
  givenName === name && givenPassword === password ? account(7) : null;

export const basic = (text, encoding = 'utf8') => ({
  Authorization: `Basic ${Buffer.from(text, encoding).toString('base64')}`,
});
export const bearer = (token) => ({ Authorization: `Bearer ${token}` });

/** A controller whose actions answer with the user's id, and note in `ran` that they have run. */
export function whoController(filters = {}, Base = RestController) {
  class WhoController extends Base {
    static filters = filters;
    static ran = [];
  }
  for (const action of ['index', 'register', 'login']) {
    WhoController.prototype[`${action}Action`] = () => {
      WhoController.ran.push(action);
      return { id: inject(User).getId() };
    };
  }
  return WhoController;
}

/** A router with one stateless module, `v1`. */
export function apiRouter(controllerMap, { filters = {}, identityClass = accounts(), components, ...config } = {}) {
  class V1Module extends Module {
    static filters = filters;
    enableSession = false;
    controllerMap = controllerMap;
  }
  return pikoRouter({
    modules: { v1: V1Module },
    components: { user: { class: User, identityClass }, ...components },
    ...config,
  });
}

export const api = (controllerMap, config) => mount(apiRouter(controllerMap, config));

/** Serves `/v1/who` behind these filters. */
export const guarded = (filters, config) => api({ who: whoController(filters) }, config);

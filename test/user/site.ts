import session from 'express-session';
import { Controller, inject, Module, pikoRouter } from 'piko-express';
import { AccessControl, User } from 'piko-express/user';

/** Accounts 1 to 200. As with a database, each lookup gives a new object. */
export function accounts() {
  const keys = new Map(Array.from({ length: 200 }, (_, index) => [index + 1, `key-${index + 1}`]));
  const lookups = [];
  const get = (id) => {
    if (!keys.has(id)) return null;
    const account = { id, authKey: keys.get(id), getId: () => id, getAuthKey: () => account.authKey };
    return account;
  };
  return {
    keys,
    lookups,
    get,
    async findIdentity(id) {
      lookups.push(id);
      return get(Number(id));
    },
    findIdentityByAccessToken: async (token, type) => (token === `token for ${type}` ? get(7) : null),
  };
}

/** A layer with the usual actions under /site/auth, and a module with no session under /api/auth. */
export function userSite(options = {}, { actions = {}, filters = {}, ...config } = {}) {
  const identityClass = options.identityClass ?? accounts();
  class AuthController extends Controller {
    static filters = { access: new AccessControl({ only: ['private'] }), ...filters };
    user = inject(User);
    meAction() {
      return { id: this.user.getId() };
    }
    privateAction() {
      return this.meAction();
    }
    async loginAction({ id, duration }) {
      const done = await this.user.login(identityClass.get(Number(id)), duration && Number(duration));
      return { done, id: this.user.getId() };
    }
    async enterAction({ id }) {
      await this.user.login(identityClass.get(Number(id)));
      return this.redirect(this.user.getReturnUrl('/site/auth/me'));
    }
    async logoutAction({ keep }) {
      return { done: await this.user.logout(!keep), id: this.user.getId() };
    }
    cartAction({ add }) {
      if (add) this.request.req.session.cart = add;
      return { cart: this.request.req.session.cart };
    }
    rekeyAction() {
      const account = this.user.getIdentity();
      identityClass.keys.set(account.id, (account.authKey += ' changed'));
      return {};
    }
  }
  for (const [id, action] of Object.entries(actions)) {
    AuthController.prototype[`${id}Action`] = function (params) {
      return action(this.user, params, this);
    };
  }
  const controllerMap = { auth: AuthController };
  const layer = pikoRouter({
    modules: { site: { class: Module, controllerMap }, api: { class: Module, controllerMap, enableSession: false } },
    ...config,
    components: { user: { class: User, identityClass, ...options }, ...config.components },
  });
  return Object.assign(layer, { accounts: identityClass });
}

export const REMEMBER = { enableAutoLogin: true, cookieSecret: 'cookie secret' };

export const hostSession = (store) => session({ secret: 'secret', resave: false, saveUninitialized: false, store });

/** A store in memory. `before.get`, `.set` and `.destroy` may delay a call or make it fail. */
export function controlledStore() {
  const store = Object.assign(new session.MemoryStore(), { before: {}, calls: [] });
  for (const name of ['get', 'set', 'destroy']) {
    const call = store[name].bind(store);
    store[name] = (...args) => {
      store.calls.push(name);
      (async () => store.before[name]?.())().then(() => call(...args), args.at(-1));
    };
  }
  return store;
}

export const setCookie = (response, name) => response.headers['set-cookie']?.find((c) => c.startsWith(`${name}=`));

/** The `name=value` that a response has set. */
export const cookieOf = (response, name) => setCookie(response, name)?.split(';')[0];

/** Who the layer takes this browser, or these cookies, for. */
export async function who(client, cookie) {
  const request = client.get('/site/auth/me');
  return (await (cookie ? request.set('Cookie', cookie) : request).expect(200)).body.id;
}

/** Moves the clock on, until mocks are restored. */
export function later(seconds) {
  const now = Date.now() + seconds * 1000;
  jest.spyOn(Date, 'now').mockReturnValue(now);
}

/** A place where an action waits: `reached` tells that it is there, and `open()` lets it go on. */
export function gate() {
  let arrive, open;
  const reached = new Promise((resolve) => (arrive = resolve));
  const opened = new Promise((resolve) => (open = resolve));
  return { reached, open, wait: () => (arrive(), opened) };
}

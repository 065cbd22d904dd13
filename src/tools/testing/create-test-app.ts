import { randomUUID } from 'node:crypto';
import express, { type ErrorRequestHandler, type Express } from 'express';
import { distance } from 'fastest-levenshtein';
import { checkConfig, type ModularConfig } from '../../app/config';
import { internalsOf } from '../../boot/engine';
import { builtIn, forgetApps } from '../../core/app-context';
import { readDefinition, type ComponentDefinition } from '../../core/container';
import { checkOptions, invalidOption } from '../../core/errors';
import { stateOf } from '../../core/request-state';
import { isPlainObject, isSubclass } from '../../core/types';
import { warnOnce } from '../../core/warnings';
import { pikoRouter } from '../../express/piko-router';
import { errorOfSignal, publicFacts } from '../../http/exception';
import { idOf, type Identity } from '../../user/identity';
import { User } from '../../user/user';

/** The options of `createTestApp`. */
export interface TestAppOptions {
  /** Replace the configuration's components of the same id. */
  components?: Record<string, ComponentDefinition> | undefined;
  /** Signed in for every request: it is `req.user`, and the identity of `User` if there is one. */
  identity?: object | null | undefined;
}

/**
 * A booted Express app that serves a configuration, for supertest. It answers an error as `{ code, message }`.
 *
 * @example await request(await createTestApp(config, { identity: ada })).get('/account').expect(200);
 */
export async function createTestApp(config: ModularConfig, options: TestAppOptions = {}): Promise<Express> {
  checkConfig(config, true);
  if (typeof options !== 'object' || !options)
    throw invalidOption('The options of createTestApp()', 'an object', options);
  checkOptions('createTestApp()', options, ['components', 'identity']);
  const { components = {}, identity = null } = options;
  if (!isPlainObject(components)) throw invalidOption('"components" of createTestApp()', 'an object', components);
  if (typeof identity !== 'object' || identity instanceof Promise)
    throw invalidOption('"identity" of createTestApp()', 'an account', identity);

  // The new application becomes the only one, so that records which the test makes outside a request belong to it.
  forgetApps();
  const layer = pikoRouter({ ...config, components: replaced(config.components ?? {}, components) });
  const application = await layer.ready;
  const user = internalsOf(application).compiled.context.components.has(User)
    ? application.getComponent(User)
    : undefined;
  const login = user && identity ? { identity: identity as Identity, id: await idOf(identity as Identity) } : undefined;

  const appId = randomUUID();
  const app = express().use((req, _res, next) => {
    Object.assign((stateOf(req).tool ??= {}), { appId, login });
    if (identity) Object.assign(req, { user: identity });
    next();
  });
  if (!user?.session) {
    // This session stands in for the host's.
    const session = require('express-session') as typeof import('express-session');
    app.use(session({ secret: randomUUID(), resave: false, saveUninitialized: false }));
  }
  return app.use(layer, answerError);
}

type Components = Record<string, ComponentDefinition>;

/**
 * Merges the fakes into the components. A fake keeps the class of what it replaces, so that `inject(Mailer)` finds it
 * too.
 */
function replaced(originals: Components, fakes: Components): Components {
  const entries = Object.entries(fakes).map(([id, definition]): [string, ComponentDefinition] => {
    const near = !Object.hasOwn(originals, id) && Object.keys(originals).find((known) => distance(id, known) <= 2);
    if (near)
      warnOnce(`fake ${id}`, () => `in createTestApp(), "${id}" replaces no component. Did you mean "${near}"?`);
    const type = Object.hasOwn(originals, id) ? readDefinition(id, originals[id]!).type : undefined;
    const fake = readDefinition(id, definition);
    const isFound = !type || type === Object || builtIn.get(type) || isSubclass(fake.type, type);
    return [id, isFound ? definition : { class: type, factory: fake.make }];
  });
  return { ...originals, ...Object.fromEntries(entries) };
}

/** Answers an error as JSON. Unlike a real host it shows a server error's message, which a failing test needs. */
const answerError: ErrorRequestHandler = (signal: unknown, _req, res, next) => {
  if (res.headersSent) return next(signal);
  const error: Error & { code?: unknown } = errorOfSignal(signal);
  res.status(publicFacts(error).status).type('json').json({ code: error.code, message: error.message });
};

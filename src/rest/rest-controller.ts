import { STATUS_CODES } from 'node:http';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { internalsOf } from '../boot/engine';
import { controllerKinds, type Preparation } from '../controller/action';
import { Controller } from '../controller/controller';
import { answersItself, toResponse } from '../dispatch/result';
import { reportError } from '../core/app-context';
import { refuseOtherCopy } from '../core/copies';
import { checkNames, toError } from '../core/errors';
import type { MaybePromise } from '../core/maybe-promise';
import { ownValue } from '../core/types';
import { HttpException } from '../http/exception';
import { shapeLike } from '../http/fields';
import { scopeOf } from '../http/request';
import { isBody, PikoResponse } from '../http/response';
import { ATTRIBUTES, type Model } from '../model/model';
import { keysOf, validateFields } from '../model/schema';
import { toClientError, ValidationException } from './errors';
import { isPreflight, NO_CONTENT } from './preflight';
import { BUILT_IN_ACTIONS } from './routes';
import { refuseStaticMembers } from './unread-members';

const USUAL_METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'];

/**
 * A controller that answers in JSON, whatever an action returns or throws, and its filters' errors too. A model
 * that is returned with errors is a 422.
 */
export class RestController extends Controller {
  static {
    controllerKinds.set(this, {
      prepare,
      answerEarly: (controller: RestController, actionId) => controller.#answerEarly(actionId),
      respond: (controller: RestController, result, name) => controller.#respond(result, name),
      recover: (controller: RestController, error) => controller.#recover(error),
    });
  }

  /** The methods that each action accepts, by its id. One that is not listed accepts any; GET includes HEAD. */
  verbs(): Record<string, readonly string[]> {
    return {};
  }

  /** The JSON for what an action has returned. Override it for an envelope. */
  serialize(data: unknown): unknown {
    return data;
  }

  /**
   * The JSON for an error. Override it for an envelope; `this.response` has the status and may be replaced.
   * The message is always fit for a client: for a server error, the original is `error.cause`.
   */
  serializeError(error: HttpException): unknown {
    if (error instanceof ValidationException)
      return Object.entries(error.errors).map(([field, message]) => ({ field, message }));
    const { status, message, code = 0 } = error;
    return { name: STATUS_CODES[status] ?? 'Error', message, code, status };
  }

  /** The body as a Standard Schema (zod, valibot) gives it, or a 422 with a message for each path, as `user.email`. */
  async validateBody<T>(schema: StandardSchemaV1<unknown, T>): Promise<T> {
    const body = this.request.getParsedBody();
    const result = await validateFields(schema, (like) => shapeLike(body, like));
    if (!result.issues) return result.value;
    const errors = result.issues.map((issue) => [keysOf(issue).join('.') || 'body', issue.message] as const);
    // The first message of each field is kept: the reversed copy overwrites the later ones, and the order of the fields
    // stays.
    throw new ValidationException(Object.fromEntries([...errors, ...errors.toReversed()]));
  }

  /** Where `restRoutes` sends the methods that no action takes: OPTIONS gets the list, any other a 405. */
  optionsAction(_params: Record<string, unknown> = {}): MaybePromise<PikoResponse> {
    const allowed = [...USUAL_METHODS.filter((method) => this.#routesToAction(method)), 'OPTIONS'];
    if (this.request.getMethod() !== 'OPTIONS') throw methodNotAllowed(allowed);
    return this.response.withStatus(204).withHeader('Allow', allowed.join(', '));
  }

  #answerEarly(actionId: string): PikoResponse | undefined {
    if (isPreflight(this.request)) return NO_CONTENT;
    const allowed = this.#methodsOf(actionId);
    if (allowed && !allowed.includes(this.request.getMethod())) throw methodNotAllowed(allowed);
    return undefined;
  }

  async #respond(result: unknown, name: string): Promise<PikoResponse> {
    scopeOf(this.request).recoverFromSend = this.#recover.bind(this);
    if (result === undefined && this.response.getStatusCode() === 204) return this.response;
    if (!this.#isData(result))
      return toResponse(result, this.request, { name, base: this.response, page: () => this.response });
    const errors = isModel(result) ? result.getErrors() : {};
    if (Object.keys(errors).length > 0) throw new ValidationException(errors);
    return this.#json(await this.serialize(result));
  }

  async #recover(thrown: unknown): Promise<PikoResponse> {
    const scope = scopeOf(this.request);
    if (scope.res.headersSent) throw thrown;
    const original = toError(thrown);
    const error = toClientError(original);
    if (error.status >= 500) reportError(original, scope);
    this.response = new PikoResponse('', { status: error.status, headers: error.headers });
    return this.#json(await this.serializeError(error));
  }

  #json(json: unknown): PikoResponse {
    refuseOtherCopy('The returned response', json, PikoResponse, 'E_NO_RESPONSE');
    return json instanceof PikoResponse ? json : this.response.withJson(json);
  }

  #isData(result: unknown): boolean {
    if (result instanceof PikoResponse || isBody(result)) return false;
    return result !== undefined && !answersItself(result, this.request);
  }

  #methodsOf(actionId: string): string[] | undefined {
    const listed = ownValue<readonly string[]>(this.verbs(), actionId)?.map((method) => method.toUpperCase());
    return listed && [...new Set(listed.flatMap((method) => (method === 'GET' ? ['GET', 'HEAD'] : method)))];
  }

  #routesToAction(method: string): boolean {
    const { routes, actions } = internalsOf(this.module.getApplication());
    const path = this.request.getUri().getPath();
    const match = actions!.match(routes.segmentsOf(path) ?? [], method, routes.matchOptionsFor(path));
    const action = match?.route && match.endpoint;
    if (!action || action.id === 'options') return false;
    return action.controller.type !== this.constructor || (this.#methodsOf(action.id)?.includes(method) ?? true);
  }
}

function prepare(type: typeof RestController, { actions, hasSubclasses, sample }: Preparation): void {
  actions.get('options')!.reach = 'routed';
  // An action that `restRoutes` has left out must not be reachable by its implicit path instead.
  const resourceActions = BUILT_IN_ACTIONS.filter((id) => actions.has(id));
  for (const id of resourceActions) actions.get(id)!.routedWith = resourceActions;
  if ('verbs' in type) {
    const controller = sample((made: RestController) => made) ?? type.prototype;
    refuseStaticMembers(controller, { verbs: Reflect.get(RestController.prototype, 'verbs') });
  }
  if (type.prototype.verbs === RestController.prototype.verbs) return;
  const verbs = sample((controller: RestController) => controller.verbs()) ?? {};
  for (const [id, action] of actions) action.verbs = ownValue<string[]>(verbs, id)?.map((verb) => verb.toUpperCase());
  // A base class may name actions that only its subclasses have.
  if (hasSubclasses || !Object.hasOwn(type.prototype, 'verbs')) return;
  const problem = (id: string): string => `${type.name}.verbs() names the action "${id}", which does not exist`;
  checkNames('E_UNKNOWN_ACTION', Object.keys(verbs), [...actions.keys()], problem);
}

function methodNotAllowed(allowed: readonly string[]): HttpException {
  const list = allowed.join(', ');
  return new HttpException(405, `This URL accepts only ${list}.`, { headers: { Allow: list } });
}

/** Whether a value is a model. `instanceof Model` would miss those that `withModel` makes. */
function isModel(value: unknown): value is Model {
  return typeof value === 'object' && value !== null && ATTRIBUTES in value;
}

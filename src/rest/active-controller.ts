import { internalsOf } from '../boot/engine';
import { controllerKinds, type Preparation } from '../controller/action';
import { checkNames, invalidOption } from '../core/errors';
import type { MaybePromise } from '../core/maybe-promise';
import { isPlainObject } from '../core/types';
import { RecordNotFoundException } from '../db/errors';
import { hasBody, isBodyUnread } from '../http/body';
import { HttpException } from '../http/exception';
import { scopeOf, routingOf } from '../http/request';
import type { PikoResponse } from '../http/response';
import { encodeSegment } from '../http/uri';
import { namesOf } from '../router/path-variant';
import { callGuard, ValidationException } from './errors';
import { extraFields, findInOrder, keyFields, sortableFields } from './ordering';
import { pageHeaders, pathAsSent, readPage, readSort } from './paging';
import { checkResourceClass, checkScenario } from './resource';
import type { Finders, Resource, ResourceClass } from './resource';
import { RestController } from './rest-controller';
import { BUILT_IN_ACTIONS } from './routes';
import { refuseInstanceActions, refuseStaticMembers, refuseYiiActionNames } from './unread-members';

type Params = Record<string, unknown>;

const VERBS = { index: ['GET'], view: ['GET'], create: ['POST'], update: ['PUT', 'PATCH'], delete: ['DELETE'] };

/**
 * Lists, shows, creates, updates and deletes the records of one class. `restRoutes` gives its routes.
 *
 * @example class PostController extends ActiveController<Post> { modelClass = Post; }
 */
export class ActiveController<R extends Resource = Resource> extends RestController {
  /** The built-in actions to keep; all of them by default. Requests for the others stay the host's. */
  declare static actions?: readonly string[];

  /** A `DbRecord` class that has its own `fields()` and `scenarios()`. */
  declare modelClass: ResourceClass<R>;
  /** The scenario that says what `create` may bind. */
  createScenario = 'default';
  /** The scenario that says what `update` may bind. */
  updateScenario = 'default';

  static {
    const rest = controllerKinds.get(RestController);
    controllerKinds.set(this, {
      ...rest,
      prepare: (type: typeof ActiveController, preparation) => {
        rest.prepare?.(type, preparation);
        this.#prepare(type, preparation);
      },
    });
  }

  static #prepare(type: typeof ActiveController, { actions, hasSubclasses, sample }: Preparation): void {
    const { actions: listed = BUILT_IN_ACTIONS } = type;
    if (!Array.isArray(listed)) throw invalidOption(`${type.name}.actions`, 'a list of action ids', listed);
    const problem = (id: string): string => `${type.name}.actions names "${id}", which is no action`;
    checkNames('E_UNKNOWN_ACTION', listed as string[], [...actions.keys()], problem);
    const controller = sample((made: ActiveController) => made);
    // A base class in the controllers' folder that has no `modelClass` gets no built-in actions.
    const kept = hasSubclasses && controller && !controller.#declaredClass ? [] : listed;
    for (const id of BUILT_IN_ACTIONS) if (!kept.includes(id)) actions.get(id)!.reach = 'never';
    if (kept.length > 0) this.#refuseUnreadMembers(controller ?? type.prototype, kept as string[]);
    if (!controller || kept.length === 0) return;
    const resource = controller.#resourceClass;
    const scenarios = sample((made) => Object.keys(made.create(resource).scenarios()));
    for (const id of ['create', 'update'] as const) {
      if (scenarios && kept.includes(id))
        checkScenario(controller[`${id}Scenario`], scenarios, `"${id}Scenario" of ${type.name}`);
    }
  }

  static #refuseUnreadMembers(controller: object, kept: readonly string[]): void {
    const base = ActiveController.prototype;
    const methods = ['verbs', 'isAllowed', 'checkAccess', 'findOptions'];
    refuseInstanceActions(controller);
    refuseStaticMembers(controller, {
      ...Object.fromEntries(methods.map((name) => [name, Reflect.get(base, name)])),
      createScenario: 'default',
      updateScenario: 'default',
    });
    refuseYiiActionNames(
      controller,
      base,
      kept.filter((id) => BUILT_IN_ACTIONS.includes(id)),
    );
  }

  override verbs(): Record<string, readonly string[]> {
    return VERBS;
  }

  /**
   * Decides whether an action may run. Only `true` allows it; anything else is a 403. Every built-in action calls it:
   * `view`, `update` and `delete` with the record as it is stored, the others with none.
   */
  isAllowed(_action: string, _model?: R, _params?: Record<string, unknown>): MaybePromise<boolean | null | undefined> {
    return true;
  }

  /**
   * Runs before `isAllowed`, and refuses by throwing or by returning `false` (403). Returning `undefined` allows the
   * action.
   */
  checkAccess(_action: string, _model?: R, _params?: Record<string, unknown>): MaybePromise<boolean | void> {}

  /** Find options, such as `where` and `include`, for every record that this controller reads, updates or deletes. */
  findOptions(_action: string, _params: Record<string, unknown>): MaybePromise<object> {
    return {};
  }

  /** One page of records, by `page`, `per-page` and `sort`. */
  async indexAction(params: Record<string, unknown>): Promise<unknown> {
    await this.#authorise('index', params);
    const blank = this.create(this.#resourceClass);
    const page = readPage(params);
    const sort = readSort(this.request, params, sortableFields(blank));
    const { order = [], ...options } = (await this.findOptions('index', params)) as Params;
    const total = await this.#resourceClass.count(options);
    const offset = (page.number - 1) * page.size;
    this.#addHeaders(pageHeaders(this.request, page, total));
    if (offset >= total) return [];
    return findInOrder(blank, [...sort, ...[order].flat()], { ...options, limit: page.size, offset });
  }

  /** The record with the key `id`. The columns of a longer key are parameters of their own names. */
  async viewAction(params: Record<string, unknown>): Promise<unknown> {
    return this.#find('view', params);
  }

  /** Inserts a record from the body, and answers 201. */
  async createAction(params: Record<string, unknown>): Promise<unknown> {
    await this.#authorise('create', params);
    const record = await this.#bindBody(this.create(this.#resourceClass), this.createScenario);
    if (!(await record.insert())) throw refusal(record);
    const url = this.#urlOf(record);
    this.response = url ? this.response.withStatus(201).withHeader('Location', url) : this.response.withStatus(201);
    return record;
  }

  /** Changes the fields that the body has. */
  async updateAction(params: Record<string, unknown>): Promise<unknown> {
    const record = await this.#bindBody(await this.#find('update', params), this.updateScenario);
    if (!(await record.save())) throw refusal(record);
    const extras = extraFields(record);
    if (extras.length === 0) return record;
    // The associations and computed values are read again, since they may depend on the changed fields.
    const options = { ...(await this.findOptions('update', params)), where: undefined, useMaster: true };
    const fresh = await this.#resourceClass.findByPk(record.getPrimaryKey(), options);
    return Object.assign(
      record,
      Object.fromEntries(extras.map((name) => [name, fresh ? Reflect.get(fresh, name) : undefined])),
    );
  }

  /** Deletes the record, and answers 204. */
  async deleteAction(params: Record<string, unknown>): Promise<unknown> {
    const record = await this.#find('delete', params);
    if (!(await record.delete())) throw refusal(record);
    return this.response.withStatus(204);
  }

  override async optionsAction(params: Record<string, unknown> = {}): Promise<PikoResponse> {
    await this.#authorise('options', params);
    return super.optionsAction(params);
  }

  get #declaredClass(): unknown {
    return this.modelClass ?? Reflect.get(this.constructor, 'modelClass');
  }

  get #resourceClass(): ResourceClass<R> & Finders<R> {
    const type = this.#declaredClass;
    checkResourceClass(type, this.constructor.name);
    return type as ResourceClass<R> & Finders<R>;
  }

  async #authorise(action: string, params: Params, record?: R): Promise<void> {
    const verdict = await this.checkAccess(action, record, params);
    const passed = verdict === undefined || Boolean(verdict);
    const allowed = passed && (await callGuard('isAllowed()', () => this.isAllowed(action, record, params)));
    if (allowed !== true) throw new HttpException(403, 'You are not allowed to do this.');
  }

  async #find(action: string, params: Params): Promise<R> {
    const type = this.#resourceClass;
    const keys = keyFields(this.create(type));
    const id = keys.length > 1 ? Object.fromEntries(keys.map((key) => [key, params[key]])) : params.id;
    const record = await type.findByPk(id, await this.findOptions(action, params));
    if (!record) throw new RecordNotFoundException(`${type.name} not found.`);
    await this.#authorise(action, params, record);
    return record;
  }

  async #bindBody(record: R, scenario: string): Promise<R> {
    const scope = scopeOf(this.request);
    const { req } = scope;
    const body: unknown = this.request.getParsedBody();
    const expected = 'The body must be a JSON object or a form.';
    if (!isPlainObject(body)) throw new HttpException(400, expected, { code: 'E_MALFORMED_BODY' });
    // A body of an unsupported type parses as empty. It is refused, or the request would succeed with nothing changed.
    if (Object.keys(body).length === 0 && hasBody(req)) {
      if (!req.is(['json', '+json', 'urlencoded', 'multipart']))
        throw new HttpException(415, expected, { code: 'E_UNREADABLE_BODY' });
      if (isBodyUnread(scope))
        throw new HttpException(415, 'This route has no parser for a body of this type.', {
          code: 'E_UNREADABLE_BODY',
        });
    }
    record.scenario = scenario;
    record.bind(body);
    if (!(await record.isValidAsync())) throw new ValidationException(record.getErrors());
    return record;
  }

  #addHeaders(headers: Record<string, string>): void {
    for (const [name, value] of Object.entries(headers)) this.response = this.response.withHeader(name, value);
  }

  /**
   * The URL of a new record. There is none if only the database knows the key, or if no route takes a key of several
   * columns.
   */
  #urlOf(record: R): string | undefined {
    const key = record.getPrimaryKey() as string | null;
    if (key === null) return undefined;
    const id = String(key);
    const params = isPlainObject(key) ? (key as Record<string, string>) : { id };
    const takesKey = (names: string[]): boolean => names.toSorted().join() === Object.keys(params).sort().join();
    const { module, controller } = routingOf(this.request)!.ids;
    const { actions, routes } = internalsOf(this.module.getApplication());
    const view = actions!.get(`${module}/${controller}/view`)!;
    const route = view.hostUrls?.[0] ?? routes.candidatesFor(view.spellings)[0]?.route;
    if (route ? route.variants.some((variant) => takesKey(namesOf(variant))) : actions!.isImplicit(view))
      return this.getUrl(view.handler, params);
    if (isPlainObject(key)) return undefined;
    // No route takes the key alone: the resource is nested in another, or the host still serves its `view`. So the id
    // is added to the collection's path.
    return `${pathAsSent(this.request).replace(/\/$/, '')}/${encodeSegment(id)}`;
  }
}

/** The error for a write that a hook, a listener or a validator has refused. */
function refusal(record: Resource): HttpException {
  const errors = record.getErrors();
  if (Object.keys(errors).length > 0) return new ValidationException(errors);
  return new HttpException(409, 'The change was refused.', { code: 'E_CHANGE_REFUSED' });
}

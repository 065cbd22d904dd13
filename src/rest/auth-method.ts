import { STATUS_CODES } from 'node:http';
import type { Application } from '../app/application';
import { appliesTo, perAction, type Filter, type FilterOptions, type NamesAction } from '../controller/filters';
import { ByClass } from '../core/by-class';
import type { RequestHandler } from '../dispatch/pipeline';
import { checkOptions, invalidOption } from '../core/errors';
import { inject } from '../core/inject';
import { HttpException } from '../http/exception';
import { routingOf, scopeOf, type PikoRequest } from '../http/request';
import type { PikoResponse } from '../http/response';
import type { Identity } from '../user/identity';
import { User } from '../user/user';
import { callGuard } from './errors';
import { isPreflight, NO_CONTENT } from './preflight';

/** The options of every authentication filter. */
export interface AuthMethodOptions extends FilterOptions {
  /** Actions that also let in a request with no credentials. Wrong ones are still refused. */
  optional?: readonly string[] | undefined;
  /** For `WWW-Authenticate`; `api` by default. */
  realm?: string | undefined;
}

export const AUTH_OPTIONS = ['only', 'except', 'optional', 'realm'];

/** Internal hooks of the built-in authentication methods. An application's own methods have none. */
export const traits = new ByClass<{
  /** Checks a signature instead of signing a user in, for a method that authenticates only the client. */
  checkSignature?(method: AuthMethod, request: PikoRequest): Promise<unknown>;
  membersOf?(composite: AuthMethod): readonly AuthMethod[];
  challengeFor?(challenge: string, request: PikoRequest): string;
}>({});

const INVALID_CREDENTIALS = 'Your request was made with invalid credentials.';
/** Tells whether a list names the action that `request` is on its way to. Piped middleware has no action. */
export function namesActionOf(request: PikoRequest): NamesAction {
  return routingOf(request)?.namesAction ?? (() => false);
}

/**
 * A filter that signs a request in by its credentials, for that request alone, or refuses it with 401.
 *
 * @example
 * class ApiKeyAuth extends AuthMethod {
 *   async authenticate(request: PikoRequest, user: User) {
 *     if (!request.hasHeader('X-Api-Key')) return null;
 *     return (await user.loginByAccessToken(request.getHeaderLine('X-Api-Key'))) ?? this.refuse();
 *   }
 * }
 */
export abstract class AuthMethod implements Filter {
  readonly only: FilterOptions['only'];
  readonly except: FilterOptions['except'];
  /** The actions that need no credentials. */
  readonly optional: AuthMethodOptions['optional'];
  /** For `WWW-Authenticate`. */
  realm: string;

  constructor(options: AuthMethodOptions = {}) {
    checkOptions(new.target.name, options, AUTH_OPTIONS);
    this.only = options.only;
    this.except = options.except;
    this.optional = options.optional;
    this.realm = options.realm ?? 'api';
    if (!/^[ !#-[\]-~]+$/.test(this.realm)) {
      throw invalidOption(`"realm" of ${new.target.name}`, 'ASCII with no quote or backslash', this.realm);
    }
  }

  /**
   * The identity that the request's credentials prove, or null when it has none. For wrong ones, call `refuse()` or
   * throw a 401 `HttpException`. A service's error is a 500, so that an outage never looks like a bad token.
   */
  abstract authenticate(request: PikoRequest, user: User): Promise<Identity | null>;

  /** The value of `WWW-Authenticate` in a refusal. */
  challenge(): string | undefined {
    return undefined;
  }

  /** Refuses credentials that are wrong. */
  protected refuse(): never {
    throw new HttpException(401, INVALID_CREDENTIALS);
  }

  attach(app: Application): void | Promise<void> {
    app.getComponent(User);
  }

  async process(request: PikoRequest, handler: RequestHandler): Promise<PikoResponse> {
    if (isPreflight(request)) return NO_CONTENT;
    try {
      await callGuard(this.constructor.name, () => this.#authenticateOrRefuse(request));
    } catch (error) {
      if (!(error instanceof HttpException) || error.status !== 401) throw error;
      throw withChallenges(error, challengesOf(this, request));
    }
    return handler.handle(request);
  }

  async #authenticateOrRefuse(request: PikoRequest): Promise<void> {
    if (isSignature(this)) return void (await traits.get(this.constructor).checkSignature!(this, request));
    // `User` is looked up for each request, because one static filter may serve several applications.
    const user = inject(User);
    const tool = request.hasHeader('Authorization') ? undefined : scopeOf(request).state.tool;
    const identity = (await this.authenticate(request, user)) ?? (tool?.login?.identity as Identity | undefined);
    const state = user.state();
    if (identity) {
      if (state.identity !== identity && !(await user.loginForRequest(identity))) this.refuse();
    } else if (!isOptional(this, namesActionOf(request))) this.refuse();
    // The user is marked as a guest here, because on a host with no sessions nothing else would do that.
    else if (!state.isLoaded && routingOf(request)) state.set(null, null);
  }
}

export function isSignature(method: AuthMethod): boolean {
  return traits.get(method.constructor).checkSignature !== undefined;
}

/** Whether an action needs no credentials. */
export function isOptional(method: AuthMethod, names: NamesAction): boolean {
  const members = membersOf(method)?.filter((each) => appliesTo(each, names) && !isSignature(each)) ?? [];
  return names(method.optional) || (members.length > 0 && members.every((each) => isOptional(each, names)));
}

function membersOf(method: AuthMethod): readonly AuthMethod[] | undefined {
  return traits.get(method.constructor).membersOf?.(method);
}

function challengesOf(method: AuthMethod, request: PikoRequest): string[] {
  const members = membersOf(method)?.filter((each) => appliesTo(each, namesActionOf(request)));
  if (members) return [...new Set(members.flatMap((each) => challengesOf(each, request)))];
  const challenge = method.challenge();
  return challenge ? [traits.get(method.constructor).challengeFor?.(challenge, request) ?? challenge] : [];
}

function listsOf(method: AuthMethod): unknown[] {
  return [method.optional, ...(membersOf(method) ?? []).flatMap((each) => [each.only, each.except, ...listsOf(each)])];
}

perAction.set(AuthMethod, {
  lists: listsOf,
  isOptional,
  compile: (method, names) => ({
    process(request, handler) {
      routingOf(request)!.namesAction = names;
      return method.process(request, handler);
    },
  }),
});

/**
 * Copies a 401 error and adds `WWW-Authenticate`. It is a copy, since a method may throw the same error for every
 * request.
 */
function withChallenges(error: HttpException, challenges: string[]): HttpException {
  const message = error.message === STATUS_CODES[401] ? INVALID_CREDENTIALS : error.message;
  const headers = { ...(challenges.length > 0 && { 'WWW-Authenticate': challenges }), ...error.headers };
  const refusal = Object.assign(new HttpException(401, message, { cause: error.cause }), error, { message, headers });
  // The copy keeps the error's class, so that the application's `serializeError` still recognises its own subclass.
  return Object.setPrototypeOf(refusal, Object.getPrototypeOf(error) as object) as HttpException;
}

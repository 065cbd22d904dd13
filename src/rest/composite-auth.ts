import type { Application } from '../app/application';
import { internalsOf } from '../boot/engine';
import { appliesTo } from '../controller/filters';
import { refuseOtherCopy } from '../core/copies';
import { checkOptions, invalidOption } from '../core/errors';
import { isSubclass } from '../core/types';
import type { PikoRequest } from '../http/request';
import type { Identity } from '../user/identity';
import type { User } from '../user/user';
import { AUTH_OPTIONS, AuthMethod, isSignature, namesActionOf, traits, type AuthMethodOptions } from './auth-method';

/** The options of `CompositeAuth`. */
export interface CompositeAuthOptions extends AuthMethodOptions {
  /** Tried in this order. Each keeps its own `only` and `except`; one given as a class takes this `realm`. */
  authMethods: readonly (AuthMethod | (new () => AuthMethod))[];
}

/**
 * Accepts any of several methods. The first that finds credentials decides. A signature proves no identity, so an
 * `HttpSignAuth` among them is needed as well as one of the others.
 */
export class CompositeAuth extends AuthMethod {
  static {
    traits.set(this, { membersOf: (composite: CompositeAuth) => composite.#methods });
  }

  readonly #methods: readonly AuthMethod[];

  constructor(options: CompositeAuthOptions) {
    checkOptions('CompositeAuth', options ?? {}, [...AUTH_OPTIONS, 'authMethods']);
    const { authMethods, ...common } = options ?? {};
    super(common);
    const invalid = (value: unknown): Error =>
      invalidOption('"authMethods" of CompositeAuth', 'a list of AuthMethods, not only signatures', value);
    if (!Array.isArray(authMethods)) throw invalid(authMethods);
    this.#methods = authMethods.map((method: unknown) => {
      if (method instanceof AuthMethod) return method;
      refuseOtherCopy('One of the "authMethods" of CompositeAuth', method, AuthMethod);
      if (!isSubclass(method, AuthMethod)) throw invalid(method);
      return Object.assign(new method(), common.realm && { realm: common.realm });
    });
    if (this.#methods.every(isSignature)) throw invalid(authMethods);
  }

  override async attach(app: Application): Promise<void> {
    for (const method of this.#methods) await internalsOf(app).attach(method);
  }

  async authenticate(request: PikoRequest, user: User): Promise<Identity | null> {
    const methods = this.#methods.filter((method) => appliesTo(method, namesActionOf(request)));
    for (const signature of methods.filter(isSignature)) await signature.authenticate(request, user);
    for (const method of methods) {
      const identity = isSignature(method) ? null : await method.authenticate(request, user);
      if (identity) return identity;
    }
    return null;
  }

  override challenge(): string | undefined {
    return this.#methods.flatMap((method) => method.challenge() ?? []).join(', ') || undefined;
  }
}

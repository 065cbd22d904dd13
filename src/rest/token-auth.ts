import { isUtf8 } from 'node:buffer';
import { parse as parseBasic } from 'basic-auth';
import type { Application } from '../app/application';
import { checkOptions, invalidOption } from '../core/errors';
import type { MaybePromise } from '../core/maybe-promise';
import { scopeOf, type PikoRequest } from '../http/request';
import { requireTokenFinder, type Identity } from '../user/identity';
import { User } from '../user/user';
import { AUTH_OPTIONS, AuthMethod, traits, type AuthMethodOptions } from './auth-method';
import { keepAnswerPrivate } from './private-answer';
import { secretParams } from './secret-params';

/** What follows `scheme` in the Authorization header. Several headers count as an empty one, which nothing accepts. */
function credentialsOf(request: PikoRequest, scheme: 'basic' | 'bearer'): string | undefined {
  if ((scopeOf(request).req.headersDistinct?.authorization?.length ?? 0) > 1) return '';
  const [name = '', ...rest] = request.getHeaderLine('Authorization').trim().split(/\s+/);
  return name.toLowerCase() === scheme ? rest.join(' ') : undefined;
}

/** The options of `HttpBasicAuth`. */
export interface HttpBasicAuthOptions extends AuthMethodOptions {
  /** Finds the account of a user name and password. Without it, the user name is an access token. */
  auth?: ((username: string, password: string) => MaybePromise<Identity | null | undefined | false>) | null | undefined;
}

/** `Authorization: Basic`, as in RFC 7617. */
export class HttpBasicAuth extends AuthMethod {
  readonly #auth: HttpBasicAuthOptions['auth'];

  constructor(options: HttpBasicAuthOptions = {}) {
    checkOptions('HttpBasicAuth', options, [...AUTH_OPTIONS, 'auth']);
    const { auth, ...common } = options;
    super(common);
    if (auth !== undefined && auth !== null && typeof auth !== 'function')
      throw invalidOption('"auth" of HttpBasicAuth', 'a function', auth);
    this.#auth = auth;
  }

  override attach(app: Application): void {
    const { identityClass } = app.getComponent(User);
    if (!this.#auth) requireTokenFinder(identityClass);
  }

  async authenticate(request: PikoRequest, user: User): Promise<Identity | null> {
    const encoded = credentialsOf(request, 'basic');
    if (encoded === undefined) return null;
    const { name, pass } = decodeBasic(encoded) ?? this.refuse();
    const identity = await (this.#auth ? this.#auth(name, pass) : user.loginByAccessToken(name, this.constructor.name));
    return identity || this.refuse();
  }

  override challenge(): string {
    return `Basic realm="${this.realm}", charset="UTF-8"`;
  }
}

function decodeBasic(encoded: string): { name: string; pass: string } | undefined {
  // The text is checked first, because the parser relies on Node, which skips characters that are not base64.
  if (!/^([a-z\d+/]{4})*([a-z\d+/]{2}(==)?|[a-z\d+/]{3}=?)?$/i.test(encoded)) return undefined;
  const bytes = Buffer.from(encoded, 'base64');
  // Older clients, Python's requests among them, send Latin-1.
  const credentials = parseBasic(
    `Basic ${isUtf8(bytes) ? encoded : Buffer.from(bytes.toString('latin1')).toString('base64')}`,
  );
  return credentials && !/\p{Cc}/u.test(credentials.name + credentials.pass) ? credentials : undefined;
}

/** `Authorization: Bearer`, as in RFC 6750. */
export class HttpBearerAuth extends AuthMethod {
  override attach(app: Application): void {
    requireTokenFinder(app.getComponent(User).identityClass);
  }

  async authenticate(request: PikoRequest, user: User): Promise<Identity | null> {
    const token = credentialsOf(request, 'bearer');
    if (token === undefined) return null;
    if (/[ ,]/.test(token)) this.refuse();
    return (await user.loginByAccessToken(token, this.constructor.name)) ?? this.refuse();
  }

  override challenge(): string {
    return `Bearer realm="${this.realm}"`;
  }
}

traits.set(HttpBearerAuth, {
  challengeFor: (challenge, request) => challenge + (credentialsOf(request, 'bearer') ? ', error="invalid_token"' : ''),
});

/** The options of `QueryParamAuth`. */
export interface QueryParamAuthOptions extends AuthMethodOptions {
  /** `access-token` by default. */
  tokenParam?: string | undefined;
}

/** A token in the query, for clients that cannot set a header. Logs and browser histories keep it. */
export class QueryParamAuth extends AuthMethod {
  readonly #tokenParam: string;

  constructor(options: QueryParamAuthOptions = {}) {
    checkOptions('QueryParamAuth', options, [...AUTH_OPTIONS, 'tokenParam']);
    const { tokenParam = 'access-token', ...common } = options;
    super(common);
    if (typeof tokenParam !== 'string' || !tokenParam)
      throw invalidOption('"tokenParam" of QueryParamAuth', 'a name', tokenParam);
    secretParams.add((this.#tokenParam = tokenParam));
  }

  override attach(app: Application): void {
    requireTokenFinder(app.getComponent(User).identityClass);
  }

  async authenticate(request: PikoRequest, user: User): Promise<Identity | null> {
    const query = request.getQueryParams();
    // `token[]=a` is how PHP clients write a list.
    if (Object.keys(query).some((name) => name.startsWith(`${this.#tokenParam}[`))) this.refuse();
    if (!Object.hasOwn(query, this.#tokenParam)) return null;
    const identity = (await user.loginByAccessToken(query[this.#tokenParam], this.constructor.name)) ?? this.refuse();
    // With no Authorization header, a shared cache would take the answer for a public one.
    keepAnswerPrivate(scopeOf(request));
    return identity;
  }
}

import encodeUrl from 'encodeurl';
import type { Application } from '../app/application';
import type { Filter, FilterOptions } from '../controller/filters';
import type { RequestHandler } from '../dispatch/pipeline';
import { checkOptions, invalidOption, PikoError } from '../core/errors';
import { inject } from '../core/inject';
import { HttpException } from '../http/exception';
import { scopeOf, type PikoRequest } from '../http/request';
import { PikoResponse } from '../http/response';
import { User } from './user';

/** The options of `AccessControl`. */
export interface AccessControlOptions extends FilterOptions {
  /** What the user must be able to do. Without it, being signed in is enough. */
  permission?: string | undefined;
}

/**
 * Redirects a guest to `loginUrl`, and answers 403 to a user who lacks the permission. After the login,
 * `getReturnUrl()` gives the page that the guest asked for.
 */
export class AccessControl implements Filter {
  readonly only: FilterOptions['only'];
  readonly except: FilterOptions['except'];
  readonly #permission: string | undefined;

  constructor(options: AccessControlOptions = {}) {
    checkOptions('AccessControl', options, ['permission', 'only', 'except']);
    this.only = options.only;
    this.except = options.except;
    this.#permission = options.permission;
    if (this.#permission !== undefined && typeof this.#permission !== 'string')
      throw invalidOption('"permission" of AccessControl', 'one name', this.#permission);
  }

  attach(app: Application): void {
    if (!app.getComponent(User).checkAccess && this.#permission !== undefined) {
      throw new PikoError(
        'E_INVALID_OPTION',
        `AccessControl asks for "${this.#permission}", but User has no "checkAccess".`,
      );
    }
  }

  async process(request: PikoRequest, handler: RequestHandler): Promise<PikoResponse> {
    // `User` is looked up for each request, because one static filter may serve several applications.
    const user = inject(User);
    if (!(await user.load())) return toLogin(user, request);
    if (this.#permission === undefined || (await user.canAsync(this.#permission))) return handler.handle(request);
    throw new HttpException(403, 'You are not allowed to do this.');
  }
}

function toLogin(user: User, request: PikoRequest): PikoResponse {
  const { originalUrl, headers } = scopeOf(request).req;
  const loginUrl = user.state().stateless ? undefined : user.getLoginUrl();
  // A login page that is itself guarded would redirect for ever.
  if (!loginUrl || loginUrl === originalUrl) throw new HttpException(403, 'You need to sign in.');
  const isPage = (headers['sec-fetch-dest'] ?? 'document') === 'document' && !headers['x-requested-with'];
  if (isPage && request.getMethod() === 'GET') user.setReturnUrl(originalUrl);
  return new PikoResponse('', { status: 302, headers: { Location: encodeUrl(loginUrl) } });
}

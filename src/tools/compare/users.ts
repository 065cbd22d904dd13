import { PikoError } from '../../core/errors';
import { readHeaders, type Headers } from './request';
import type { ComparedUser } from './types';

/** Gives the headers of `users`. A user's function is called again only when its login may have ended. */
export class Logins {
  readonly #headers = new Map<string, Headers>();

  constructor(
    private readonly users: Readonly<Record<string, ComparedUser>>,
    private readonly origin: string,
  ) {}

  async headersOf(name: string): Promise<Headers> {
    const user = this.users[name]!;
    if (typeof user !== 'function') return readHeaders(user);
    if (!this.#headers.has(name)) this.#headers.set(name, readUserHeaders(name, await user(this.origin)));
    return this.#headers.get(name)!;
  }

  /** Call it after a write or a reset, since either may have revoked a token. */
  forget(): void {
    this.#headers.clear();
  }
}

/** Checks a user's headers. The error does not show the value, which may be a token. */
export function readUserHeaders(name: string, given: unknown): Headers {
  if (Object.prototype.toString.call(given) === '[object Object]') return readHeaders(given as Headers);
  throw new PikoError(
    'E_INVALID_OPTION',
    `The user "${name}" must be a plain object of headers, such as { Cookie: '…' }, or a function that gives one.`,
  );
}

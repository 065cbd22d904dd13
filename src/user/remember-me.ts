import { parse, serialize } from 'cookie';
import { sign, unsign } from 'cookie-signature';
import type { Request, Response } from 'express';
import { isIdentityId, type IdentityId } from './identity';

/** The attributes of the remember-me cookie. It is always `HttpOnly`. */
export interface IdentityCookieOptions {
  /** `_identity` by default. */
  name?: string | undefined;
  domain?: string | undefined;
  /** `/` by default. */
  path?: string | undefined;
  /** `lax` by default. */
  sameSite?: 'lax' | 'strict' | 'none' | undefined;
  /** By default, whenever the request is HTTPS. */
  secure?: boolean | undefined;
}

export interface RememberedLogin {
  readonly id: IdentityId;
  readonly authKey: string;
  /**
   * The expiry, in milliseconds since 1970. It is part of the signed value, since a client may ignore the cookie's
   * `Expires`.
   */
  readonly expires: number;
}

export const DEFAULT_COOKIE_NAME = '_identity';

/**
 * The version of the cookie's format. Browsers keep the cookie for months, so every release must read all earlier
 * versions.
 */
const FORMAT_VERSION = 1;

/** One request's remember-me cookie: base64url of the JSON `[version, id, authKey, expires]`, a dot, and its HMAC. */
export class RememberMeCookie {
  readonly #name: string;

  constructor(
    private readonly req: Request,
    private readonly res: Response,
    private readonly secrets: readonly string[],
    private readonly options: IdentityCookieOptions,
  ) {
    this.#name = options.name ?? DEFAULT_COOKIE_NAME;
  }

  /** Whether the client has the cookie. It is false once this request has cleared it. */
  get present(): boolean {
    return this.#value() !== undefined;
  }

  /** Returns the cookie's content, if its signature is valid and it has not expired. */
  read(): RememberedLogin | undefined {
    const value = this.#value();
    const payload = value && this.secrets.map((secret) => unsign(value, keyFrom(secret))).find(Boolean);
    if (!payload) return undefined;
    const [version, id, authKey, expires] = JSON.parse(Buffer.from(payload, 'base64url').toString()) as unknown[];
    const valid =
      version === FORMAT_VERSION && isIdentityId(id) && typeof authKey === 'string' && typeof expires === 'number';
    return valid && expires > Date.now() ? { id, authKey, expires } : undefined;
  }

  write({ id, authKey, expires }: RememberedLogin): void {
    const payload = Buffer.from(JSON.stringify([FORMAT_VERSION, id, authKey, expires])).toString('base64url');
    this.#set(sign(payload, keyFrom(this.secrets[0]!)), expires);
  }

  clear(): void {
    if (this.present) this.#set('', 0);
  }

  /** The value that the browser will have after this response. */
  #value(): string | undefined {
    const set = this.#outgoing().findLast((cookie) => cookie.startsWith(`${this.#name}=`));
    if (set) return parse(set)[this.#name] || undefined;
    const header = this.req.headers.cookie;
    return header?.includes(this.#name) ? parse(header)[this.#name] : undefined;
  }

  #outgoing(): string[] {
    return [this.res.getHeader('Set-Cookie') ?? []].flat().map(String);
  }

  #others(): string[] {
    return this.#outgoing().filter((cookie) => !cookie.startsWith(`${this.#name}=`));
  }

  #set(value: string, expires: number): void {
    if (this.res.headersSent) return;
    const { domain, path = '/', sameSite = 'lax', secure = this.req.secure } = this.options;
    const maxAge = Math.max(0, Math.ceil((expires - Date.now()) / 1000));
    const attributes = { domain, path, sameSite, secure, httpOnly: true, maxAge, expires: new Date(expires) };
    this.res.setHeader('Set-Cookie', [...this.#others(), serialize(this.#name, value, attributes)]);
  }
}

/**
 * Derives the signing key. The host may sign other cookies with the same secret, and those must not be accepted as this
 * one.
 */
function keyFrom(secret: string): string {
  return `piko remember-me ${secret}`;
}

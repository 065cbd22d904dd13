import { checkOptions, invalidOption } from '../core/errors';
import { ownValue } from '../core/types';
import { bodyOf, readBody, throwBodyError } from '../http/body';
import { scopeOf, type PikoRequest } from '../http/request';
import { sameSecret } from '../user/identity';
import { AUTH_OPTIONS, AuthMethod, isOptional, namesActionOf, traits, type AuthMethodOptions } from './auth-method';
import { secretParams } from './secret-params';
import { checkKey, hmacSignature, md5Signatures, sha256, SIGNATURE_HEADER, targetVariants } from './signatures';

/** The options of `HttpSignAuth`. */
export interface HttpSignAuthOptions extends AuthMethodOptions {
  /** The secret that the clients share. */
  privateKey: string;
  /** `hmac-sha256` by default. `md5` is for old clients only: it covers neither the method, the names nor a time. */
  algorithm?: 'hmac-sha256' | 'md5' | undefined;
  /** The query or body parameter that holds an MD5 signature; `sign` by default. */
  signParam?: string | undefined;
  /** The seconds by which an HMAC signature's time may differ from the server's; 300 by default. */
  tolerance?: number | undefined;
}

/** Accepts requests that are signed with a shared key. It authenticates the client, and signs no user in. */
export class HttpSignAuth extends AuthMethod {
  readonly #privateKey: string;
  readonly #md5Param: string | undefined;
  readonly #tolerance: number;

  constructor(options: HttpSignAuthOptions) {
    checkKey(options?.privateKey, 'HttpSignAuth');
    checkOptions('HttpSignAuth', options, [...AUTH_OPTIONS, 'privateKey', 'algorithm', 'signParam', 'tolerance']);
    const { privateKey, algorithm = 'hmac-sha256', signParam = 'sign', tolerance = 300, ...common } = options;
    super(common);
    if (algorithm !== 'md5' && algorithm !== 'hmac-sha256')
      throw invalidOption('"algorithm" of HttpSignAuth', "'hmac-sha256' or 'md5'", algorithm);
    if (!(typeof tolerance === 'number' && tolerance > 0))
      throw invalidOption('"tolerance" of HttpSignAuth', 'a number of seconds', tolerance);
    this.#privateKey = privateKey;
    this.#tolerance = tolerance;
    if (algorithm === 'md5') secretParams.add((this.#md5Param = signParam));
  }

  override attach(): void {}

  /**
   * Checks the signature, and throws if it is wrong, or missing where it is required. Returns null, since a signature
   * names no user.
   */
  async authenticate(request: PikoRequest): Promise<null> {
    const isValid = await (this.#md5Param ? this.#checkMd5(request, this.#md5Param) : this.#checkHmac(request));
    return (isValid ?? isOptional(this, namesActionOf(request))) ? null : this.refuse();
  }

  override challenge(): string {
    return `Signature realm="${this.realm}"`;
  }

  async #checkHmac(request: PikoRequest): Promise<boolean | undefined> {
    if (!request.hasHeader(SIGNATURE_HEADER)) return undefined;
    const [, time, given] = /^t=(\d{1,12}), ?v1=([\da-f]{64})$/.exec(request.getHeaderLine(SIGNATURE_HEADER)) ?? [];
    if (!time || !given || Math.abs(Math.floor(Date.now() / 1000) - Number(time)) > this.#tolerance) return false;
    const { method, originalUrl } = scopeOf(request).req;
    const hashes = await hashesOfBody(request);
    const isValid = targetVariants(originalUrl).some((target) =>
      hashes.some((hash) => sameSecret(given, hmacSignature(this.#privateKey, time, method, target, hash))),
    );
    // A malformed body is reported only after a valid signature. It is thrown here because a host's route would treat
    // the body as empty.
    if (isValid) throwBodyError(scopeOf(request));
    return isValid;
  }

  async #checkMd5(request: PikoRequest, param: string): Promise<boolean | undefined> {
    const query = request.getQueryParams();
    const body = Object(await request.parseBody()) as object;
    const given = ownValue(query, param) ?? ownValue(body, param);
    if (given === undefined) return undefined;
    // `req.params` is used because after a forward() the routing has the calling action's parameters, and not the
    // client's.
    const expected = md5Signatures(this.#privateKey, [scopeOf(request).req.params, query, body], param);
    return typeof given === 'string' && expected.some((each) => sameSecret(given.toLowerCase(), each));
  }
}

traits.set(HttpSignAuth, { checkSignature: (method: HttpSignAuth, request) => method.authenticate(request) });

/** The hashes that a client may have signed: a compressed body may be signed before or after compression. */
async function hashesOfBody(request: PikoRequest): Promise<string[]> {
  await readBody(scopeOf(request));
  // With neither bytes nor a digest, `getRawBody()` throws the reason.
  const { raw, digest = sha256(raw ?? request.getRawBody()), wireDigest } = bodyOf(scopeOf(request));
  return wireDigest ? [wireDigest, digest] : [digest];
}

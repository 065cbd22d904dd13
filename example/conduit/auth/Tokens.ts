import jwt from 'jsonwebtoken';

/** Issues and reads the JSON Web Tokens that stand for accounts. */
export default class Tokens {
  readonly #secret: string;

  constructor(secret: string) {
    this.#secret = secret;
  }

  issue(accountId: number) {
    return jwt.sign({}, this.#secret, { subject: String(accountId), expiresIn: '7d' });
  }

  /** The id in a token, unless that is malformed, forged or expired. */
  accountIdOf(token: string) {
    try {
      const claims = jwt.verify(token, this.#secret, { algorithms: ['HS256'] });
      return typeof claims === 'object' ? claims.sub : undefined;
    } catch {
      return undefined;
    }
  }
}

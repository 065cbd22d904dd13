import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { invalidOption, PikoError } from '../core/errors';

/**
 * The costs of scrypt for new hashes, which take 32 MB of memory. Each hash stores its own costs, so these can be
 * raised and older hashes still verify.
 */
const COST = { ln: 15, r: 8, p: 3 };
const SCRYPT = /^\$scrypt\$ln=(\d\d?),r=(\d\d?),p=(\d\d?)\$([\w+/]+)\$([\w+/]{22,})$/;
const BCRYPT = /^\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z\d]{53}$/;
const MAX_MEMORY = 2 ** 29;

function isUsable({ ln, r, p }: typeof COST): boolean {
  return ln >= 1 && ln < 16 * r && p >= 1 && 128 * r * (2 ** ln + p + 2) <= MAX_MEMORY;
}

function derive(password: string, salt: Buffer, length: number, { ln, r, p }: typeof COST): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    // The password is normalised, because keyboards differ in how they compose an accented letter.
    scrypt(password.normalize('NFC'), salt, length, { N: 2 ** ln, r, p, maxmem: MAX_MEMORY }, (error, key) =>
      error ? reject(error) : resolve(key),
    );
  });
}

/** Hashes a password with scrypt, off the main thread. The result has 88 characters. */
export async function hashPassword(password: string): Promise<string> {
  if (typeof password !== 'string') throw new PikoError('E_INVALID_OPTION', 'a password must be a string.');
  const salt = randomBytes(16);
  const key = await derive(password, salt, 32, COST);
  const encode = (bytes: Buffer): string => bytes.toString('base64').replace(/=+$/, '');
  return `$scrypt$ln=${COST.ln},r=${COST.r},p=${COST.p}$${encode(salt)}$${encode(key)}`;
}

/**
 * Checks a password against a hash from `hashPassword` or from bcrypt (`$2y$`, `$2a$`, `$2b$`). With no hash it takes
 * as long and gives `false`, so pass `account?.passwordHash` and the time will not tell who has an account.
 */
export async function verifyPassword(password: unknown, hash: string | null | undefined): Promise<boolean> {
  if (typeof password !== 'string') return false;
  if (hash && BCRYPT.test(hash)) return (require('bcryptjs') as typeof import('bcryptjs')).compare(password, hash);
  const [, ln, r, p, salt, key] = SCRYPT.exec(hash ?? '') ?? [];
  const cost = { ln: Number(ln), r: Number(r), p: Number(p) };
  if (!salt || !key || !isUsable(cost)) return hashPassword(password).then(() => false);
  const expected = Buffer.from(key, 'base64');
  return timingSafeEqual(await derive(password, Buffer.from(salt, 'base64'), expected.length, cost), expected);
}

/** An unguessable string of letters, digits, `_` and `-`, for auth keys and tokens. */
export function generateRandomString(length = 32): string {
  if (!Number.isInteger(length) || length < 1) throw invalidOption('The length', 'a whole number from 1', length);
  return randomBytes(length).toString('base64url').slice(0, length);
}

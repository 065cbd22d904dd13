import { HttpException } from './exception';

export const DEFAULT_LIMITS = { body: 1024 * 1024, upload: 10 * 1024 * 1024, files: 20 };
export const MAX_DEPTH = 32;
export const MAX_FIELDS = 1000;
export const MAX_PARAMETERS = 32;

export function tooLarge(what: string): HttpException {
  return new HttpException(413, `The request has ${what}.`, { code: 'E_BODY_TOO_LARGE' });
}

export function overLimit(limit: number, what: string): HttpException {
  return tooLarge(`more than the ${limit} ${what} allowed`);
}

export function malformed(why: string, cause?: unknown): HttpException {
  return new HttpException(400, `The request body is malformed: ${why}`, { code: 'E_MALFORMED_BODY', cause });
}

/** Whether a value nests deeper than `MAX_DEPTH`. Code such as `JSON.stringify` could overflow the stack on it. */
export function nestsTooDeep(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (depth > MAX_DEPTH) return true;
  return (Array.isArray(value) ? value : Object.values(value)).some((child) => nestsTooDeep(child, depth + 1));
}

import { PikoError } from './errors';
import { lineage } from './types';

interface AnyClass {
  readonly name: string;
  readonly prototype: unknown;
}

/**
 * Whether a class or an instance comes from `base` in another copy of its package. An earlier release carries no mark,
 * so this looks for an ancestor with the name of `base` and most of its methods.
 */
export function isFromOtherCopy(value: unknown, base: AnyClass): boolean {
  const type: unknown = typeof value === 'function' ? value : value?.constructor;
  if (typeof type !== 'function' || type === Object || type === Array) return false;
  const ancestors = lineage(type) as AnyClass[];
  const sameNamed = !ancestors.includes(base) && ancestors.find(({ name }) => name === base.name);
  if (!sameNamed) return false;
  const methods = Object.getOwnPropertyNames(base.prototype).filter((name) => name !== 'constructor');
  const shared = methods.filter((name) => Object.hasOwn(sameNamed.prototype as object, name));
  return methods.length === 0 || shared.length > methods.length / 2;
}

export function twoCopies(subject: string, code = 'E_INVALID_OPTION'): PikoError {
  return new PikoError(
    code,
    `${subject} comes from another copy of piko-express. Two copies cannot share classes. Find them with ` +
      '"npm ls piko-express", and have packages list it in peerDependencies.',
  );
}

/**
 * Throws if a value comes from another copy of the package. Call it before reporting a failed class check, since "must
 * be a subclass" would mislead the author of a subclass.
 */
export function refuseOtherCopy(subject: string, value: unknown, base: AnyClass, code?: string): void {
  if (isFromOtherCopy(value, base)) throw twoCopies(subject, code);
}

import { PikoError } from '../core/errors';
import { isPlainObject, ownValue } from '../core/types';

// Declarations that JavaScript accepts and the layer would never read. A filter among them would guard nothing.

const NEAR_FILTERS = /^(f[filter]{3,6}s?|behaviou?rs|middlewares?|guards?)$/i;
const MODULE_FIELDS = [
  'routes',
  'modules',
  'controllerMap',
  'controllerLoaders',
  'basePath',
  'layoutPath',
  'enableSession',
  'implicitRoutes',
];

function holdsFilter(value: unknown): boolean {
  const candidates: unknown[] = isPlainObject(value) ? [value, ...Object.values(value)] : [value].flat();
  return candidates.some((each) => typeof (each as { process?: unknown } | null)?.process === 'function');
}

export function refuseInstanceFilters(instance: object): void {
  const filters = ownValue(instance, 'filters');
  if (!filters || !holdsFilter(filters)) return;
  throw new PikoError('E_INSTANCE_FILTERS', `${instance.constructor.name}.filters must be static.`);
}

/** `static filter`, or Yii's `behaviors()`, static or not. */
export function refuseMisnamedFilters(type: { name: string; prototype?: object }): void {
  const isMisnamed = (name: string): boolean =>
    name !== 'filters' && NEAR_FILTERS.test(name) && holdsFilter(ownValue(type, name));
  // A static one may be what "static filters" is made with.
  const hasBehaviors = [type.prototype ?? {}, Object.hasOwn(type, 'filters') ? {} : type].some(
    (owner) => typeof Object.getOwnPropertyDescriptor(owner, 'behaviors')?.value === 'function',
  );
  const wrong = hasBehaviors ? 'behaviors()' : Object.keys(type).find(isMisnamed);
  if (wrong) throw new PikoError('E_UNKNOWN_OPTION', `${type.name}.${wrong} would never run. Write "static filters".`);
}

/** Beside `static filters`, it is easy to make a module's other settings static too. */
export function refuseStaticFields(type: { name: string }): void {
  const wrong = MODULE_FIELDS.find((name) => name in type);
  if (wrong) throw new PikoError('E_UNKNOWN_OPTION', `${type.name}.${wrong} must not be static.`);
}

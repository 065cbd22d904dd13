import { PikoError } from '../core/errors';
import { camelCase } from '../core/naming';

// Declarations that are meant to restrict a REST controller, but that the layer would never read. Its built-in
// actions would then stay open. Each check takes an instance, or the prototype if none can be made at boot.

/**
 * Refuses Yii's `actions()` method, and an `actions` list without `static`. A field that holds anything else is the
 * application's own.
 */
export function refuseInstanceActions(controller: object): void {
  const actions: unknown = Reflect.get(controller, 'actions');
  const isList = Array.isArray(actions) && actions.length > 0 && actions.every((id) => typeof id === 'string');
  if (typeof actions === 'function' || isList)
    throw unusedMemberError(controller, isList ? 'actions' : 'actions()', 'Write "static actions = [...]".');
}

/**
 * Refuses a static member that should be an instance member. It is allowed if the class also overrides the instance
 * member, which may use it.
 */
export function refuseStaticMembers(controller: object, defaults: Readonly<Record<string, unknown>>): void {
  for (const [name, defaultValue] of Object.entries(defaults)) {
    if (name in controller.constructor && (Reflect.get(controller, name) ?? defaultValue) === defaultValue)
      throw unusedMemberError(controller, name, 'It must not be static.');
  }
}

/**
 * Refuses a method with a Yii name, such as `actionDelete()`, while the built-in `deleteAction()` still serves the
 * action.
 */
export function refuseYiiActionNames(controller: object, base: object, actionIds: readonly string[]): void {
  for (const id of actionIds) {
    const [yiiName, name] = [camelCase(`action-${id}`), `${id}Action`];
    if (yiiName in controller && Reflect.get(controller, name) === Reflect.get(base, name))
      throw unusedMemberError(controller, `${yiiName}()`, `Name it ${name}().`);
  }
}

function unusedMemberError(controller: object, member: string, advice: string): PikoError {
  return new PikoError('E_UNKNOWN_OPTION', `${controller.constructor.name}.${member} would never be used. ${advice}`);
}

import { PikoError, wrongName } from '../core/errors';
import { kebabCase } from '../core/naming';
import { lineage, ownValue, type Class } from '../core/types';
import { controllerKinds, type ControllerEntry, type DeclaredAction } from '../controller/action';
import { createController, type Controller, type ControllerContext } from '../controller/controller';
import { decoratedParams, type ActionParams } from '../controller/params';

/** A controller's actions by id, the inherited ones too. */
export function actionsOf(entry: ControllerEntry, hasSubclasses: boolean): Map<string, DeclaredAction> {
  const { type } = entry;
  const actions = new Map<string, DeclaredAction>();
  const classes = lineage(type) as Class<Controller>[];
  for (const method of classes.flatMap(actionMethodsOf)) {
    const id = kebabCase(method.slice(0, -'Action'.length));
    const other = actions.get(id)?.method ?? method;
    if (other !== method)
      throw new PikoError('E_DUPLICATE_ACTION', `${type.name}.${other} and ${method} are both "${id}".`);
    if (id === 'before' || id === 'after') {
      throw new PikoError(
        'E_ACTION_HOOK',
        `${type.name}.${method}() would become an action, not a hook. Use "static filters" or an action event.`,
      );
    }
    actions.set(id, { method });
  }
  for (const ancestor of classes) {
    const decorated = [...decoratedParams.declaredBy(ancestor)];
    const byId = decorated.map(([method, spec]) => [kebabCase(method.replace(/Action$/, '')), spec] as const);
    for (const [id, spec] of [...Object.entries(ownValue<ActionParams>(ancestor, 'params') ?? {}), ...byId]) {
      const action = actions.get(id);
      if (action) action.params = spec;
      // A base class may declare the parameters of actions that only some of its subclasses have.
      else if (ancestor === type && !hasSubclasses) {
        const problem = `${type.name} declares parameters for "${id}", which is not an action`;
        throw wrongName('E_UNKNOWN_ACTION', problem, id, actions.keys());
      }
    }
  }
  controllerKinds.get(type).prepare?.(type, { actions, hasSubclasses, sample: (read) => sample(entry, read) });
  return actions;
}

function sample<C, T>({ type, ...context }: ControllerEntry, read: (controller: C) => T): T | undefined {
  try {
    return read(createController(type, context as ControllerContext) as C);
  } catch {
    // Any other fault comes up again with the first request.
    return undefined;
  }
}

function actionMethodsOf(type: Class<Controller>): string[] {
  return Object.entries(Object.getOwnPropertyDescriptors(type.prototype as object))
    .filter(([name, { value }]) => /^[a-z\d]\w*Action$/.test(name) && typeof value === 'function')
    .map(([name]) => name);
}

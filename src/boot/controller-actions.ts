import { didYouMean, PikoError } from '../core/errors';
import { kebabCase } from '../core/naming';
import { lineage, ownValue, type Class } from '../core/types';
import type { ControllerEntry } from '../controller/action';
import { createController, type Controller, type ControllerContext } from '../controller/controller';
import { decoratedParams, type ActionParams, type ParamsSpec } from '../controller/params';

/** An action as its class declares it. */
export interface DeclaredAction {
  readonly method: string;
  params?: ParamsSpec;
  /** `never`: switched off, so that a route to it is no mistake but stays the host's. */
  reach?: 'routed' | 'never';
  /** The ids of its controller's actions whose routes also close its implicit path. */
  routedWith?: readonly string[];
  /** The methods that its controller lets in, for listings. */
  verbs?: readonly string[];
}

/** Lets a kind of controller check its class and limit its actions at boot. */
export const PREPARE = Symbol('piko.prepare');

export interface Preparation {
  readonly actions: Map<string, DeclaredAction>;
  /** Marks a likely base class. */
  readonly hasHeirs: boolean;
  /** Reads from a controller that has no request. It gives nothing when that fails for want of one. */
  readonly sample: <C extends Controller, T>(read: (controller: C) => T) => T | undefined;
}

interface Preparable {
  [PREPARE]?(preparation: Preparation): void;
}

/** A controller's actions by id, the inherited ones too. */
export function actionsOf(entry: ControllerEntry, hasHeirs: boolean): Map<string, DeclaredAction> {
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
      // A base class may declare the parameters of actions that only some of its heirs have.
      else if (ancestor === type && !hasHeirs) {
        const hint = didYouMean(id, actions.keys());
        throw new PikoError(
          'E_UNKNOWN_ACTION',
          `${type.name} declares parameters for "${id}", which is not an action.${hint}`,
        );
      }
    }
  }
  (type as Preparable)[PREPARE]?.({ actions, hasHeirs, sample: (read) => sample(entry, read) });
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

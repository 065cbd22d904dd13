import { appliesTo, checkMiddleware, perAction } from '../controller/filters';
import type { CompiledFilter, Filter, Filters, Middleware, NamesAction } from '../controller/filters';
import { refuseMisnamedFilters } from '../controller/misplaced';
import { invalidOption, PikoError, wrongName } from '../core/errors';
import { isPlainObject, lineage, ownValue } from '../core/types';
import { nameOf } from '../dispatch/pipeline';

/** A class's filters with those it inherits, in the order that they run. */
function filtersOf(type: { name: string }): Map<string, Filter> {
  const filters = new Map<string, Filter>();
  for (const ancestor of lineage(type)) {
    refuseMisnamedFilters(ancestor as typeof type);
    const declared = ownValue<Filters>(ancestor, 'filters') ?? {};
    if (!isPlainObject(declared)) throw invalidOption(`${type.name}.filters`, 'an object of filters by name', declared);
    for (const [name, filter] of Object.entries(declared)) {
      if (filter !== null) {
        checkMiddleware(filter, `The filter "${name}" of ${type.name}`);
        filters.set(name, filter);
      } else if (!filters.delete(name)) {
        const problem = `${type.name} removes the filter "${name}", but inherits none of that name`;
        throw wrongName('E_UNKNOWN_FILTER', problem, name, filters.keys());
      }
    }
  }
  return filters;
}

export function checkPiped(middleware: Middleware): void {
  checkMiddleware(middleware, 'A middleware');
  const problem = `${nameOf(middleware)} names actions, but piped middleware runs before routing. Put it in "static filters".`;
  if (actionListsOf(middleware).length > 0) throw new PikoError('E_INVALID_MIDDLEWARE', problem);
}

/** Every action name in a filter's lists. */
function actionListsOf(filter: Filter, label = 'a filter'): string[] {
  return [filter.only, filter.except, ...perAction.get(filter.constructor).lists(filter)].flatMap((given) => {
    const list = given ?? [];
    if (Array.isArray(list) && list.every((name) => typeof name === 'string')) return list;
    throw invalidOption(`A list of actions in ${label}`, 'an array of action ids', list);
  });
}

/** Compiles filters for each action, and checks their lists against all the actions that they could apply to. */
export class FilterCompiler {
  readonly #uses = new Map<Filter, { label: string; listed: string[]; actions: Set<string> }>();

  /** Gives what a class's filters come to for an action. `prefix` is what their lists put before its id. */
  read(owner: { name: string }, prefix = ''): (id: string) => CompiledFilter[] {
    const declared = [...filtersOf(owner)];
    for (const [name, filter] of declared.filter(([, each]) => !this.#uses.has(each))) {
      const label = `the filter "${name}" of ${owner.name}`;
      this.#uses.set(filter, { label, listed: actionListsOf(filter, label), actions: new Set() });
    }
    return (id) =>
      declared.flatMap(([name, filter]) => {
        this.#uses.get(filter)!.actions.add(prefix + id);
        const names: NamesAction = (list) => list?.some((pattern) => fits(pattern, prefix + id)) ?? false;
        if (!appliesTo(filter, names)) return [];
        const kind = perAction.get(filter.constructor);
        return { name, processor: kind.compile(filter, names), optional: kind.isOptional(filter, names) };
      });
  }

  /** Returns the filters. */
  verify(): Filter[] {
    for (const { label, listed, actions } of this.#uses.values()) {
      const wrong = listed.find((pattern) => ![...actions].some((action) => fits(pattern, action)));
      if (wrong !== undefined)
        throw wrongName(
          'E_UNKNOWN_ACTION',
          `${label} names the action "${wrong}", which does not exist`,
          wrong,
          actions,
        );
    }
    return [...this.#uses.keys()];
  }
}

function fits(pattern: string, action: string): boolean {
  return pattern.endsWith('*') ? action.startsWith(pattern.slice(0, -1)) : pattern === action;
}

import { didYouMean, invalidOption, PikoError } from '../core/errors';
import { isPlainObject, lineage, ownValue } from '../core/types';
import { refuseMisnamedFilters } from './misplaced';
import { checkMiddleware, type Middleware } from '../dispatch/pipeline';

/** Which actions a filter applies to: `'login'` on a controller, `'auth/login'` or `'auth/*'` on a module. */
export interface FilterOptions {
  /** Only these. */
  only?: readonly string[] | undefined;
  /** All but these. */
  except?: readonly string[] | undefined;
}

/** A middleware that runs around actions, once a request is owned. */
export interface Filter extends Middleware, FilterOptions {}

/** Filters by name, for `static filters`. `null` removes one that is inherited. */
export type Filters = Readonly<Record<string, Filter | null>>;

/** Tells whether a list names the action that is being compiled. */
export type NamesAction = (list: readonly string[] | undefined) => boolean;

/** Lets a filter with more lists than `only` and `except` have them checked, and settled once for each action. */
export const PER_ACTION = Symbol('piko.perAction');

export interface PerAction {
  [PER_ACTION]?: {
    lists: readonly unknown[];
    compile(names: NamesAction): Middleware;
    /** Whether it lets guests in, which a listing must not pass off as guarded. */
    isOptional(names: NamesAction): boolean;
  };
}

/** A class's filters with those it inherits, in the order that they run. */
export function filtersOf(type: { name: string }): Map<string, Filter> {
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
        const hint = didYouMean(name, filters.keys());
        throw new PikoError(
          'E_UNKNOWN_FILTER',
          `${type.name} removes the filter "${name}", but inherits none of that name.${hint}`,
        );
      }
    }
  }
  return filters;
}

/** Every action name in a filter's lists. */
export function actionListsOf(filter: Filter & PerAction, label = 'a filter'): string[] {
  return [filter.only, filter.except, ...(filter[PER_ACTION]?.lists ?? [])].flatMap((list = []) => {
    if (Array.isArray(list) && list.every((name) => typeof name === 'string')) return list;
    throw invalidOption(`A list of actions in ${label}`, 'an array of action ids', list);
  });
}

export function appliesTo({ only, except }: FilterOptions, names: NamesAction): boolean {
  // An empty `only` guards everything rather than nothing.
  return (!only?.length || names(only)) && !names(except);
}

/** What a filter comes to for one action. */
export interface CompiledFilter {
  readonly name: string;
  readonly middleware: Middleware;
  readonly optional: boolean;
}

/** Gives nothing for a filter that does not apply to the action. */
export function compileFilter(name: string, filter: Filter & PerAction, action: string): CompiledFilter | undefined {
  const names: NamesAction = (list) => list?.some((pattern) => fits(pattern, action)) ?? false;
  if (!appliesTo(filter, names)) return undefined;
  const perAction = filter[PER_ACTION];
  return { name, middleware: perAction?.compile(names) ?? filter, optional: perAction?.isOptional(names) ?? false };
}

function fits(pattern: string, action: string): boolean {
  return pattern.endsWith('*') ? action.startsWith(pattern.slice(0, -1)) : pattern === action;
}

/** Collects the actions that each filter could apply to, over all the classes that have it, and checks its lists. */
export class FilterCheck {
  readonly #uses = new Map<Filter, { label: string; listed: string[]; actions: Set<string> }>();

  noteFilter(filter: Filter, label: string): void {
    if (this.#uses.has(filter)) return;
    this.#uses.set(filter, { label, listed: actionListsOf(filter, label), actions: new Set() });
  }

  noteAction(filter: Filter, action: string): void {
    this.#uses.get(filter)?.actions.add(action);
  }

  /** Returns the filters. */
  verify(): Filter[] {
    for (const { label, listed, actions } of this.#uses.values()) {
      const wrong = listed.find((pattern) => ![...actions].some((action) => fits(pattern, action)));
      if (wrong !== undefined) {
        throw new PikoError(
          'E_UNKNOWN_ACTION',
          `${label} names the action "${wrong}", which does not exist.${didYouMean(wrong, actions)}`,
        );
      }
    }
    return [...this.#uses.keys()];
  }
}

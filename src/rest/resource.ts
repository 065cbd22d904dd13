import { refuseOtherCopy } from '../core/copies';
import { checkNames, invalidOption, PikoError } from '../core/errors';
import { lineage } from '../core/types';
import { ROW } from '../db/row';
import type { Model } from '../model/model';

/** What `ActiveController` needs of a `DbRecord`. It is spelt out so that this entry's types need no Sequelize. */
export interface Resource extends Pick<Model, keyof Model & string> {
  /** The id in the record's URL. */
  getPrimaryKey(): unknown;
  /** Adds a row and never updates one; `false` when vetoed. */
  insert(): Promise<boolean>;
  /** Writes the changes; `false` when vetoed. */
  save(): Promise<boolean>;
  /** Deletes the row; `false` when vetoed. */
  delete(): Promise<boolean>;
}

/** A subclass of `DbRecord`. */
export type ResourceClass<R extends Resource = Resource> = new (...args: never[]) => R;

/** The static methods of a resource class. */
export interface Finders<R> {
  findByPk(id: unknown, options: object): Promise<R | null>;
  findAll(options: object): Promise<R[]>;
  count(options: object): Promise<number>;
}

/**
 * Checks that a class is a `DbRecord` with its own `fields()` and `scenarios()`. Both default to every column, which no
 * API should expose by accident.
 */
export function checkResourceClass(type: unknown, owner: string): asserts type is ResourceClass {
  const prototype = typeof type === 'function' ? (type.prototype as Resource | undefined) : undefined;
  if (!prototype || !(ROW in prototype)) {
    // Importing DbRecord here would load Sequelize, so its name stands for it.
    refuseOtherCopy(`"modelClass" of ${owner}`, type, { name: 'DbRecord', prototype: {} });
    throw invalidOption(`"modelClass" of ${owner}`, 'a DbRecord class', type);
  }
  const ancestors = lineage(type as object).map((each) => (each as ResourceClass).prototype as Resource);
  const base = ancestors.find((each) => each && Object.hasOwn(each, ROW))!;
  const purposes = { fields: 'what clients may see', scenarios: 'what clients may set' };
  for (const method of ['fields', 'scenarios'] as const) {
    if (prototype[method] !== base[method]) continue;
    throw new PikoError(
      'E_UNSAFE_MODEL',
      `${prototype.constructor.name}, the modelClass of ${owner}, needs a ${method}() that lists ${purposes[method]}.`,
    );
  }
}

export function checkScenario(scenario: string, known: readonly string[], option: string): void {
  checkNames(
    'E_UNKNOWN_SCENARIO',
    [scenario],
    known,
    (name) => `${option} is "${name}", which its model does not have`,
  );
}

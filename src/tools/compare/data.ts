import { isDeepStrictEqual } from 'node:util';
import { PikoError } from '../../core/errors';
import { DatabaseReader, type Tables } from './database';
import { snapshotOf } from './snapshot';
import type { CompareOptions } from './types';

/** The app's data at one moment, from the options `db` and `state`. */
export interface Data {
  readonly db: Tables | undefined;
  readonly state: unknown;
}

const PAUSE_MS = 2;
const MAX_READS = 5;
// The timer is read at load, in case a test fakes it later.
const { setTimeout } = globalThis;

export class DataReader {
  readonly #db: DatabaseReader | undefined;
  readonly #state: CompareOptions['state'];

  constructor({ db, state, ignore = [] }: Pick<CompareOptions, 'db' | 'state' | 'ignore'>) {
    this.#db = db && new DatabaseReader(db, ignore);
    this.#state = state;
  }

  async read(): Promise<Data> {
    // `state` is first, so that it can wait for a queue that writes to the database.
    const state = await this.#readState();
    return { db: await this.#db?.read(), state };
  }

  /** Reads until the data has stopped changing, since a route may go on writing after its answer. */
  async readSettled(): Promise<Data> {
    let data = await this.read();
    for (let count = 1; (this.#db || this.#state) && count < MAX_READS; count++) {
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
      const earlier = data;
      data = await this.read();
      if (isDeepStrictEqual(data, earlier)) break;
    }
    return data;
  }

  async #readState(): Promise<unknown> {
    if (!this.#state) return undefined;
    const given = await this.#state();
    let state: unknown;
    try {
      state = snapshotOf(given);
    } catch (error) {
      throw new PikoError('E_INVALID_OPTION', `"state" must give data that JSON can hold: ${(error as Error).message}`);
    }
    // Nothing would always equal nothing, and so prove every write.
    if (state === undefined) throw new PikoError('E_INVALID_OPTION', '"state" must return the data to compare.');
    return state;
  }
}

/** Leaves out the rows of a session store that keeps its sessions in the database. They are compared as `session`. */
export function withoutSessions({ db, state }: Data, ids: readonly string[]): Data {
  for (const rows of Object.values(db ?? {})) for (const id of ids) Reflect.deleteProperty(rows, id);
  return { db, state };
}

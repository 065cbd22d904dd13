// Three sends change the data three times, so the data after them cannot be compared. What each send changed can be.
import { isDeepStrictEqual } from 'node:util';
import { isIgnored, joinFindings, valueFindings, type Findings } from './values';

/** One place in the data, at the start and at the end of one send. `undefined` stands for what is absent. */
export interface Change {
  readonly start: unknown;
  readonly end: unknown;
}

/** Something for each send: to the old code, to the new, and to the old again. */
export type Three<T> = readonly [T, T, T];

interface Entry extends Change {
  readonly key: string;
}

type Container = Record<string, unknown>;

const TIME = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d/;
const RECENT_MS = 60_000;

export const mapThree = <T, U>(three: Three<T>, map: (each: T, at: number) => U): Three<U> =>
  three.map(map) as unknown as Three<U>;

const isContainer = (value: unknown): value is Container => typeof value === 'object' && value !== null;
const isChanged = ({ start, end }: Change): boolean => !isDeepStrictEqual(start, end);
const childOf = (value: unknown, key: string): unknown =>
  isContainer(value) && Object.hasOwn(value, key) ? value[key] : undefined;
const changeAt = ({ start, end }: Change, key: string): Change => ({
  start: childOf(start, key),
  end: childOf(end, key),
});
const below = (changes: Three<Change>, key: string): Three<Change> =>
  mapThree(changes, (change) => changeAt(change, key));

/** Compares what three sends have changed. What none of them has changed is left out. */
export function compareChanges(where: string, changes: Three<Change>, ignore: readonly string[]): Findings {
  if (isIgnored(where, ignore) || !changes.some(isChanged)) return joinFindings([]);
  if (!changes.every(({ start, end }) => isContainer(start) && isContainer(end)))
    return compareEnds(where, changes, ignore);
  const touched = mapThree(changes, (change) =>
    touchedKeys(change).filter((key) => !isIgnored(`${where}.${key}`, ignore)),
  );
  const [byFirst, byLast] = [new Set(touched[0]), new Set(touched[2])];
  const isFixed = (key: string): boolean =>
    (byFirst.has(key) && byLast.has(key)) || changes.every(({ start }) => childOf(start, key) !== undefined);
  const fixed = [...new Set(touched.flat().filter(isFixed))].map((key) =>
    compareChanges(`${where}.${key}`, below(changes, key), ignore),
  );
  const others = mapThree(changes, (change, at) =>
    touched[at]!.filter((key) => !isFixed(key)).map((key) => ({ key, ...changeAt(change, key) })),
  );
  return joinFindings([...fixed, compareInOrder(where, others, ignore)]);
}

/** Compares entries whose keys differ from send to send, as the ids of new rows do. */
function compareInOrder(where: string, entries: Three<Entry[]>, ignore: readonly string[]): Findings {
  const lists = inOneOrder(entries);
  const [before, after, again] = lists;
  if (before.length !== again.length)
    return { mismatches: [], doubts: [needsReset(`the old route changed ${where} differently the second time`)] };
  const longer = before.length < after.length ? after : before;
  return joinFindings(
    longer.flatMap((entry, at) => {
      const { key, start } = before[at] ?? entry;
      // A send that has no such entry has left it as it was.
      const changes = mapThree(lists, (list): Change => list[at] ?? { start, end: start });
      // The key does not tell whether each send has changed the same entry, so its earlier values must.
      const starts = changes.map((change) => change.start);
      return [valueFindings(`${where}.${key}`, starts, ignore), compareChanges(`${where}.${key}`, changes, ignore)];
    }),
  );
}

/**
 * Finds a place where the new code has started from what the first send left, and not from what the first send found.
 * Nothing can be concluded then: a value that is already written hides a lost write. An added entry that no later send
 * touches does no harm.
 */
export function leftOver(where: string, changes: Three<Change>, ignore: readonly string[]): string | undefined {
  const [first, second, third] = changes;
  if (isIgnored(where, ignore) || !isChanged(first)) return undefined;
  if (isContainer(first.start) && isContainer(first.end)) {
    for (const key of touchedKeys(first)) {
      const found = leftOver(`${where}.${key}`, below(changes, key), ignore);
      if (found) return found;
    }
    return undefined;
  }
  if (!isDeepStrictEqual(first.end, second.start)) return undefined;
  // A time of the last change is overwritten by every send, whatever it was.
  if (TIME.test(String(first.start)) && isRecent(first.end)) return undefined;
  return first.start !== undefined || isChanged(second) || isChanged(third) ? where : undefined;
}

export function needsReset(problem: string): string {
  return `${problem}, so give a "reset" that puts the data back`;
}

function compareEnds(where: string, changes: Three<Change>, ignore: readonly string[]): Findings {
  const ends = mapThree(changes, ({ end }) => end);
  const [first, second, third] = changes.map(isChanged);
  // A write that only one side makes is a difference even if its value is noise, as a password's hash is. A clock in
  // whole seconds is the exception, since writing the same second again changes nothing.
  if (first === third && first !== second && !ends.every(isRecent) && !isDeepStrictEqual(ends[0], ends[1]))
    return { mismatches: [{ where, before: ends[0], after: ends[1] }], doubts: [] };
  return valueFindings(where, ends, ignore);
}

function touchedKeys(change: Change): string[] {
  const keys = new Set([...Object.keys(change.start as Container), ...Object.keys(change.end as Container)]);
  return [...keys].filter((key) => isChanged(changeAt(change, key)));
}

/** Sorts each send's entries by the fields on which the two old sends agree, since random keys give no order. */
function inOneOrder(entries: Three<Entry[]>): Three<Entry[]> {
  const valueOf = ({ start, end }: Change): unknown => end ?? start;
  const column = (list: Entry[], field: string): string =>
    String(list.map((entry) => JSON.stringify(childOf(valueOf(entry), field))).sort());
  const fields = [...new Set(entries[0].map(valueOf).filter(isContainer).flatMap(Object.keys))]
    .filter((field) => column(entries[0], field) === column(entries[2], field))
    .sort();
  const sortKey = (entry: Entry): string =>
    JSON.stringify([entry.end === undefined, fields.map((field) => childOf(valueOf(entry), field))]);
  return mapThree(entries, (list) => list.toSorted((a, b) => sortKey(a).localeCompare(sortKey(b))));
}

function isRecent(value: unknown): boolean {
  if (typeof value !== 'string' || !TIME.test(value)) return false;
  // SQLite's CURRENT_TIMESTAMP is in UTC, and does not say so.
  const time = Date.parse(/(Z|[+-]\d\d:?\d\d)$/.test(value) ? value : `${value}Z`);
  return Math.abs(Date.now() - time) < RECENT_MS;
}

// Pairs the items of lists whose order may vary, so that each item is compared with itself.

type KeyOf = (item: unknown) => string | undefined;

interface AlignedLists {
  readonly after: unknown[];
  readonly again: unknown[];
  /** Whether the old lists agree on an order, and the new one has the same items in another. */
  readonly isReordered: boolean;
}

/** Puts the items of `after` and `again` in the order of `before`, if something tells the items apart. */
export function alignLists(before: unknown[], after: unknown[], again: unknown[]): AlignedLists {
  const unchanged = { after, again, isReordered: false };
  if (before.length < 2 || before.length !== again.length) return unchanged;
  const keyOf = keysToTry(before).find((each) => hasSameKeys(before.map(each), again.map(each)));
  if (!keyOf) return unchanged;
  const keys = before.map(keyOf);
  const isInOrder = (list: unknown[]): boolean => list.every((item, at) => keyOf(item) === keys[at]);
  if (!isInOrder(again))
    return { after: arrange(after, keys, keyOf), again: arrange(again, keys, keyOf), isReordered: false };
  if (isInOrder(after) || !hasSameKeys(keys, after.map(keyOf))) return unchanged;
  return { after: arrange(after, keys, keyOf), again, isReordered: true };
}

/**
 * What may identify an item, best first: a text field that is unique, the item without its digits, a unique number,
 * and the whole item. A number comes late because it may be a duration or a rank.
 */
function keysToTry(items: unknown[]): KeyOf[] {
  const fields = fieldsOf(items[0]);
  const ofType = (type: string): KeyOf[] =>
    fields.filter((read) => typeof read(items[0]) === type).map((read) => (item) => JSON.stringify(read(item)));
  const withoutDigits: KeyOf = (item) => JSON.stringify(item).replace(/[\d.]+/g, '0');
  const isUnique = (keyOf: KeyOf): boolean => new Set(items.map(keyOf)).size === items.length;
  return [
    ...[...ofType('string'), withoutDigits, ...ofType('number')].filter(isUnique),
    (item) => JSON.stringify(item),
  ];
}

/** A function for each field of the sample, at any depth outside lists, that reads that field from an item. */
function fieldsOf(sample: unknown): ((item: unknown) => unknown)[] {
  if (typeof sample !== 'object' || sample === null) return [(item) => item];
  if (Array.isArray(sample)) return [];
  return Object.entries(sample).flatMap(([name, value]) =>
    fieldsOf(value).map(
      (read) => (item: unknown) => read((item as Record<string, unknown> | null | undefined)?.[name]),
    ),
  );
}

function hasSameKeys(first: (string | undefined)[], second: (string | undefined)[]): boolean {
  const sorted = second.toSorted();
  return first.length === second.length && first.toSorted().every((key, at) => key === sorted[at]);
}

/** Orders a list by the keys. An item with another key takes a place that is left free, or goes to the end. */
function arrange(list: unknown[], keys: (string | undefined)[], keyOf: KeyOf): unknown[] {
  const places = new Map<string | undefined, number[]>();
  for (const [at, key] of keys.entries()) {
    if (places.has(key)) places.get(key)!.push(at);
    else places.set(key, [at]);
  }
  const placed = new Map<number, unknown>();
  const others: unknown[] = [];
  for (const item of list) {
    const at = places.get(keyOf(item))?.shift();
    if (at === undefined) others.push(item);
    else placed.set(at, item);
  }
  const arranged = keys.map((_key, at) => (placed.has(at) ? placed.get(at) : others.shift()));
  return [...arranged, ...others];
}

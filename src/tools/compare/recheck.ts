import type { Mismatch } from './differences';

/** How many more rounds may be sent for a mismatch, and how many of them must lack it to show that it was chance. */
const RECHECKS = {
  chance: { rounds: 2, misses: 1 },
  // Two parallel tasks finish in the same order twice in half of all rounds, so order needs more evidence.
  order: { rounds: 10, misses: 2 },
};

/**
 * Drops the mismatches that later rounds show to be chance. A duration or an order can be equal in both old answers by
 * accident, whereas a true difference appears again. `nextRound` gives `undefined` for a round that shows nothing.
 */
export async function recheck(
  mismatches: readonly Mismatch[],
  isRepeatable: (mismatch: Mismatch) => boolean,
  nextRound: () => Promise<Mismatch[] | undefined>,
): Promise<Mismatch[]> {
  let open = mismatches.map((mismatch) => ({ mismatch, rounds: 0, misses: 0, ...ruleFor(mismatch) }));
  const isPending = ({ mismatch, rounds }: (typeof open)[number]): boolean => rounds > 0 && isRepeatable(mismatch);
  while (open.some(isPending)) {
    const found = await nextRound();
    if (!found) break;
    const places = new Set(found.map(placeOf));
    open = open.flatMap((each) => {
      if (!isPending(each)) return each;
      const misses = each.misses - (places.has(placeOf(each.mismatch)) ? 0 : 1);
      return misses === 0 ? [] : { ...each, misses, rounds: each.rounds - 1 };
    });
  }
  // An order that could not be confirmed is neither a difference nor the same.
  return open.map(({ mismatch, rounds }) =>
    mismatch.doubt === 'order' && rounds > 0 ? { ...mismatch, doubt: 'unknown' } : mismatch,
  );
}

/** The keys of new rows are in `where`, and differ from round to round. */
function placeOf({ where }: Mismatch): string {
  return where.replace(/^(db\.[^.]+|state\.[^.]+|state)\.[^.]+/, '$1');
}

function ruleFor({ where, before, after, doubt }: Mismatch): { rounds: number; misses: number } | undefined {
  if (doubt) return doubt === 'unknown' ? undefined : RECHECKS[doubt];
  const shapeOf = (value: unknown): string | undefined => JSON.stringify(value)?.replace(/[\d.]+/g, '0');
  return where !== 'status' && shapeOf(before) === shapeOf(after) ? RECHECKS.chance : undefined;
}

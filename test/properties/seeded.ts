import fc from 'fast-check';

// The same cases on every run. PROPERTY_SEED tries others, and PROPERTY_SCALE=50 fifty times as many.
const seed = Number(process.env.PROPERTY_SEED ?? 20_240_229);
const scale = Number(process.env.PROPERTY_SCALE ?? 1);

export function check(property, runs, examples = []) {
  return fc.assert(property, { seed, numRuns: runs * scale, examples });
}

/** Well-formed text, rich in `pieces`. */
export const textWith = (...pieces) =>
  fc.string({
    unit: fc.oneof(
      { arbitrary: fc.constantFrom(...pieces), weight: 3 },
      fc.string({ unit: 'binary-ascii', minLength: 1, maxLength: 1 }),
      fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
    ),
  });

import type { Segment } from './pattern';

/** Patterns by segment, so that a lookup takes as many steps as the path has segments, whatever their number. */
export class Tree<Leaf> {
  readonly #literals = new Map<string, Tree<Leaf>>();
  /** Behind placeholders, by the text before them. */
  readonly #placeholders = new Map<string, Tree<Leaf>>();
  /** The lengths of those texts, the longest first. */
  #lengths: number[] = [];
  #leaf: Leaf | undefined;

  /** The leaf at the end of `pattern`, made if need be. */
  leafFor(pattern: readonly Segment[], make: () => Leaf, depth = 0): Leaf {
    const segment = pattern[depth];
    if (!segment) return (this.#leaf ??= make());
    return this.#childFor(segment).leafFor(pattern, make, depth + 1);
  }

  #childFor({ text, name }: Segment): Tree<Leaf> {
    if (name) this.#lengths = [...new Set(this.#lengths).add(text.length)].sort((a, b) => b - a);
    const children = name ? this.#placeholders : this.#literals;
    return children.get(text) ?? children.set(text, new Tree<Leaf>()).get(text)!;
  }

  /**
   * Offers each leaf that `segments` lead to, the most specific first, until `accept` gives an answer.
   * It gets the values of the placeholders on the way.
   */
  search<R>(
    segments: readonly string[],
    accept: (leaf: Leaf, values: readonly string[]) => R | undefined,
    depth = 0,
    values: readonly string[] = [],
  ): R | undefined {
    const segment = segments[depth];
    if (segment === undefined) return this.#leaf === undefined ? undefined : accept(this.#leaf, values);
    const literal = this.#literals.get(segment)?.search(segments, accept, depth + 1, values);
    if (literal !== undefined) return literal;
    for (const length of this.#lengths) {
      const child = length < segment.length ? this.#placeholders.get(segment.slice(0, length)) : undefined;
      const found = child?.search(segments, accept, depth + 1, [...values, segment.slice(length)]);
      if (found !== undefined) return found;
    }
    return undefined;
  }
}

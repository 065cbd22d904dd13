import type { Segment } from './pattern';

/** Patterns by segment, so that a lookup takes as many steps as the path has segments, whatever their number. */
export class Tree<Leaf> {
  #literals: Map<string, Tree<Leaf>> | undefined;
  /** By the text before the placeholder, which is empty for a bare one. */
  #placeholders: Map<string, Tree<Leaf>> | undefined;
  /** The lengths of those texts, the longest first. */
  #prefixLengths: number[] | undefined;
  #leaf: Leaf | undefined;

  /** The leaf at the end of `pattern`, made if need be. */
  leafFor(pattern: readonly Segment[], make: () => Leaf, depth = 0): Leaf {
    const segment = pattern[depth];
    if (!segment) return (this.#leaf ??= make());
    const children = segment.name ? (this.#placeholders ??= new Map()) : (this.#literals ??= new Map());
    let child = children.get(segment.text) as Tree<Leaf> | undefined;
    if (!child) {
      children.set(segment.text, (child = new Tree()));
      if (segment.name) {
        this.#prefixLengths = [...new Set(this.#prefixLengths).add(segment.text.length)].sort((a, b) => b - a);
      }
    }
    return child.leafFor(pattern, make, depth + 1);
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
    const literal = this.#literals?.get(segment)?.search(segments, accept, depth + 1, values);
    if (literal !== undefined || !this.#prefixLengths) return literal;
    for (const length of this.#prefixLengths) {
      const child = length < segment.length ? this.#placeholders!.get(segment.slice(0, length)) : undefined;
      const found = child?.search(segments, accept, depth + 1, [...values, segment.slice(length)]);
      if (found !== undefined) return found;
    }
    return undefined;
  }
}

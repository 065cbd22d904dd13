import type { Segment } from './pattern';

/** Patterns by segment, so that a lookup takes as many steps as the path has segments, whatever their number. */
export class Tree<Leaf> {
  #literals: Map<string, Tree<Leaf>> | undefined;
  /** Behind a bare placeholder. Most nodes have no other child, and so need no map. */
  #bare: Tree<Leaf> | undefined;
  /** Behind placeholders that have text before them, the longest text first. */
  #prefixed: { children: Map<string, Tree<Leaf>>; lengths: number[] } | undefined;
  #leaf: Leaf | undefined;

  /** The leaf at the end of `pattern`, made if need be. */
  leafFor(pattern: readonly Segment[], make: () => Leaf, depth = 0): Leaf {
    const segment = pattern[depth];
    if (!segment) return (this.#leaf ??= make());
    return this.#childFor(segment).leafFor(pattern, make, depth + 1);
  }

  #childFor({ text, name }: Segment): Tree<Leaf> {
    if (name && text === '') return (this.#bare ??= new Tree());
    const prefixed = name ? (this.#prefixed ??= { children: new Map<string, Tree<Leaf>>(), lengths: [] }) : undefined;
    if (prefixed) prefixed.lengths = [...new Set(prefixed.lengths).add(text.length)].sort((a, b) => b - a);
    const children = prefixed?.children ?? (this.#literals ??= new Map<string, Tree<Leaf>>());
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
    const literal = this.#literals?.get(segment)?.search(segments, accept, depth + 1, values);
    if (literal !== undefined) return literal;
    for (const length of this.#prefixed?.lengths ?? []) {
      const child = length < segment.length ? this.#prefixed!.children.get(segment.slice(0, length)) : undefined;
      const found = child?.search(segments, accept, depth + 1, [...values, segment.slice(length)]);
      if (found !== undefined) return found;
    }
    return segment === '' ? undefined : this.#bare?.search(segments, accept, depth + 1, [...values, segment]);
  }
}

import { foldCase, type PathVariant, type Segment } from './path-variant';

const NONE: readonly never[] = [];

/**
 * A tree of path variants by segment. A lookup takes one step for each segment, however many routes there are. It only
 * preselects: it ignores letter case, and whatever follows a segment's first placeholder.
 */
export class Tree<Item> {
  // Most nodes have no children of one kind or the other, and an empty Map is larger than the node.
  #literals: Map<string, Tree<Item>> | undefined;
  /** The children for segments with a placeholder, by the text before the placeholder. */
  #placeholders: Map<string, Tree<Item>> | undefined;
  /** The lengths of the keys of `#placeholders`, the longest first. */
  #lengths: readonly number[] = NONE;
  /** The items whose path ends at this node. */
  items: readonly Item[] = NONE;

  /** Returns the node for a variant's segments, and creates it if it is missing. */
  nodeFor({ segments }: PathVariant): Tree<Item> {
    return segments.reduce<Tree<Item>>((node, segment) => node.#childFor(segment), this);
  }

  #childFor(segment: Segment): Tree<Item> {
    const isLiteral = typeof segment === 'string';
    const text = foldCase(isLiteral ? segment : segment.texts[0]!);
    if (!isLiteral && !this.#lengths.includes(text.length)) {
      this.#lengths = this.#lengths.concat(text.length).sort((a, b) => b - a);
    }
    const children = isLiteral
      ? (this.#literals ??= new Map<string, Tree<Item>>())
      : (this.#placeholders ??= new Map<string, Tree<Item>>());
    return children.get(text) ?? children.set(text, new Tree<Item>()).get(text)!;
  }

  /**
   * Calls `accept` for each item that `path` leads to, the most specific first, and returns the first result. With
   * `prefixesOnly`, it visits instead the items whose path is a shorter prefix of `path`.
   */
  search<R>(
    path: readonly string[],
    accept: (item: Item) => R | undefined,
    prefixesOnly = false,
    depth = 0,
  ): R | undefined {
    if (depth === path.length) return prefixesOnly ? undefined : this.#firstAccepted(accept);
    if (this.#literals || this.#placeholders) {
      const segment = foldCase(path[depth]!);
      const literal = this.#literals?.get(segment)?.search(path, accept, prefixesOnly, depth + 1);
      if (literal !== undefined) return literal;
      for (const length of this.#lengths) {
        const child = length < segment.length ? this.#placeholders!.get(segment.slice(0, length)) : undefined;
        const found = child?.search(path, accept, prefixesOnly, depth + 1);
        if (found !== undefined) return found;
      }
    }
    return prefixesOnly ? this.#firstAccepted(accept) : undefined;
  }

  #firstAccepted<R>(accept: (item: Item) => R | undefined): R | undefined {
    for (const item of this.items) {
      const answer = accept(item);
      if (answer !== undefined) return answer;
    }
    return undefined;
  }
}

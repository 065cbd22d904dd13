import { foldCase, type PathVariant, type Segment } from './path-variant';

const NONE: readonly never[] = [];

/**
 * Forms by segment, so that a lookup takes as many steps as the path has segments, whatever their number. It only narrows
 * the choice: it sees neither letter case nor what follows a segment's first placeholder.
 */
export class Tree<Item> {
  // Most nodes have no children of one kind or the other, and an empty Map is larger than the node.
  #literals: Map<string, Tree<Item>> | undefined;
  /** Behind placeholders, by the text before them. */
  #placeholders: Map<string, Tree<Item>> | undefined;
  /** The lengths of those texts, the longest first. */
  #lengths: readonly number[] = NONE;
  /** What ends here. */
  items: readonly Item[] = NONE;

  /** The node at the end of a form's segments, made if need be. */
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
   * Offers each item that `path` leads to, the most specific first, until `accept` gives an answer.
   * With `onTheWay`, it offers instead those that the path goes beyond.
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

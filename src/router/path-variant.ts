import { fitsTrailingSlash, type MatchOptions } from './match-options';

/** A segment with placeholders. As in a template literal, there is a text before, between and after their names. */
export interface Template {
  readonly texts: readonly string[];
  readonly names: readonly string[];
  /** The expressions that split a segment into its values. Only a segment with text after a placeholder needs them. */
  readonly splitters: { readonly exact: RegExp; readonly anyCase: RegExp } | undefined;
}

export type Segment = string | Template;

/** One of the paths that a pattern stands for, with each optional part either there or not. */
export interface PathVariant {
  readonly segments: readonly Segment[];
  /** The name of the wildcard that follows the segments. */
  readonly wildcard: string | undefined;
  readonly trailingSlash: boolean;
  /**
   * Whether a path must end in a slash. Express ignores only a slash that ends the whole pattern, so `/news/{:page}`
   * never matches `/news`.
   */
  readonly needsSlash: boolean;
}

/** The values of placeholders by name, still percent-encoded. */
export type Values = Readonly<Record<string, string>>;

export function template(texts: readonly string[], names: readonly string[]): Template {
  if (names.length === 1 && texts[1] === '') return { texts, names, splitters: undefined };
  const escaped = texts.map((text) => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&'));
  // Each ASCII letter gets both cases. The flag `i` would also match É for é, which the host's guards do not.
  const eitherCase = (letter: string): string => `[${letter.toLowerCase()}${letter.toUpperCase()}]`;
  const anyCase = splitter(escaped.map((text) => text.replace(/[a-z]/gi, eitherCase)));
  return { texts, names, splitters: { exact: splitter(escaped), anyCase } };
}

/**
 * Builds the expression that splits a segment, by Express 5's rule: the first value is as long as possible, and a later
 * value does not contain the separator before it, unless it is that separator. Matching therefore takes linear time.
 */
function splitter([prefix, ...separators]: string[]): RegExp {
  const suffix = separators.pop()!;
  const later = separators.map((text) => `${text}((?:(?!${text}).)+|${text})`);
  return new RegExp(`^${prefix}(.+)${later.join('')}${suffix}$`, 's');
}

/** Lowers the case of ASCII letters only. `toLowerCase()` would also turn the Kelvin sign into `k`. */
export function foldCase(text: string): string {
  // Most segments are short and have no capital. A loop finds that out faster than a regular expression does.
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code >= 0x41 && code <= 0x5a) return text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  }
  return text;
}

export function isSameText(a: string, b: string, ignoreCase: boolean): boolean {
  return a === b || (ignoreCase && foldCase(a) === foldCase(b));
}

export function namesOf({ segments, wildcard }: PathVariant): string[] {
  const names: string[] = [];
  for (const segment of segments) if (typeof segment !== 'string') names.push(...segment.names);
  if (wildcard) names.push(wildcard);
  return names;
}

/** Writes a variant's path with no trailing slash. `fill` gives the text for each placeholder. */
export function writePath(
  { segments, wildcard }: PathVariant,
  fill: (name: string, isWildcard: boolean) => string,
  encodeLiteral = (text: string): string => text,
): string {
  let path = '';
  for (const segment of segments) {
    if (typeof segment === 'string') path += `/${encodeLiteral(segment)}`;
    else {
      path += `/${encodeLiteral(segment.texts[0]!)}`;
      for (const [index, name] of segment.names.entries())
        path += fill(name, false) + encodeLiteral(segment.texts[index + 1]!);
    }
  }
  return wildcard ? `${path}/${fill(wildcard, true)}` : path || '/';
}

/** Matches a path against each variant in turn, and returns the values of the first that fits. */
export function matchVariants(
  variants: readonly PathVariant[],
  path: readonly string[],
  matchOptions: MatchOptions,
): Values | undefined {
  for (const variant of variants) {
    const values = matchVariant(variant, path, matchOptions);
    if (values) return values;
  }
  return undefined;
}

export function matchVariant(
  variant: PathVariant,
  path: readonly string[],
  matchOptions: MatchOptions,
): Values | undefined {
  const { segments, wildcard } = variant;
  if (wildcard ? path.length <= segments.length : path.length !== segments.length) return undefined;
  const values: Record<string, string> = {};
  for (let depth = 0; depth < segments.length; depth++) {
    const segment = segments[depth]!;
    if (typeof segment === 'string') {
      if (isSameText(segment, path[depth]!, matchOptions.ignoreCase)) continue;
      return undefined;
    }
    const parts = split(segment, path[depth]!, matchOptions.ignoreCase);
    if (!parts) return undefined;
    for (let index = 0; index < parts.length; index++) {
      const name = segment.names[index]!;
      // A handler may use a placeholder twice, which must then have one value.
      if (Object.hasOwn(values, name) && values[name] !== parts[index]) return undefined;
      values[name] = parts[index]!;
    }
  }
  if (!wildcard) return path.length === 0 || trailingSlashMatches(variant, matchOptions) ? values : undefined;
  const rest = path.slice(segments.length).join('/');
  if (HIDDEN_SEGMENT.test(rest)) return undefined;
  values[wildcard] = matchOptions.trailingSlash ? `${rest}/` : rest;
  return values;
}

function trailingSlashMatches({ trailingSlash, needsSlash }: PathVariant, matchOptions: MatchOptions): boolean {
  return needsSlash ? matchOptions.trailingSlash : fitsTrailingSlash(matchOptions, trailingSlash);
}

/**
 * What a wildcard's value must not contain: an escaped slash, which decodes to segments that no guard has seen, or a
 * dot segment. On Windows a backslash also separates `..`.
 */
const HIDDEN_SEGMENT = /%2f|(?:^|[/\\]|%5c)(?:\.|%2e){1,2}(?:$|[/\\]|%5c)/i;

function split({ texts, splitters }: Template, text: string, ignoreCase: boolean): string[] | undefined {
  if (splitters) return (ignoreCase ? splitters.anyCase : splitters.exact).exec(text)?.slice(1);
  const prefix = texts[0]!;
  if (prefix === '') return [text];
  const fits = text.length > prefix.length && isSameText(prefix, text.slice(0, prefix.length), ignoreCase);
  return fits ? [text.slice(prefix.length)] : undefined;
}

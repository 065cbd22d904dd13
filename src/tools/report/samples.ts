// Makes sample URLs for patterns. Express cannot list a pattern's URLs, so the report matches samples instead.
import { UNKNOWN_PART } from './express-stack';
import { ANY_RESTS, ANY_VALUE } from './route-list';

const ANY_NUMBER = '8675309';
const MADE_UP = new RegExp(`^(${ANY_VALUE}|${ANY_NUMBER})\\d*$`);
const SPECIAL = /[<*+?()[\]{}\\]/;

export function isMadeUp(value: string): boolean {
  return MADE_UP.test(value);
}

function hasMadeUpPart(segment: string): boolean {
  return segment.includes(ANY_VALUE) || segment.includes(ANY_NUMBER);
}

export function paramNamesIn(pattern: string): string[] {
  return pattern.match(/(?<=[:*])[\w$]+/g) ?? [];
}

/** URLs for all that a pattern matches: with and without each optional part, with words and numbers. */
export function samplesOf(pattern: string): string[] | undefined {
  const urls = variantsOf(pattern).flatMap((variant) => {
    const [, start, name] = /^([^*]*\/)\*(\w*)$/.exec(variant) ?? [];
    // Express 4's nameless wildcard also matches nothing.
    return start ? [...ANY_RESTS, ...(name ? [] : [''])].map((rest) => start + rest) : variant;
  });
  let count = 0;
  const filled = urls.map((url) => url.replace(/:\w+(\([^()/]*\))?/g, () => ANY_VALUE + ++count) || '/');
  if (filled.some((url) => SPECIAL.test(url))) return undefined;
  return [...new Set(filled.flatMap((url) => [url, url.replaceAll(ANY_VALUE, ANY_NUMBER)]))];
}

/** URLs that may fit both patterns, as `/posts/new` fits `/posts/:id`. */
export function commonSamples(pattern: string, other: string): string[] {
  return (samplesOf(pattern) ?? []).flatMap((own) => {
    const fixed = own.split('/').map((segment) => (hasMadeUpPart(segment) ? '' : segment));
    const fit = (url: string): string =>
      url
        .split('/')
        .map((segment, depth) => (isMadeUp(segment) && fixed[depth]) || segment)
        .join('/');
    return (samplesOf(other) ?? []).map(fit);
  });
}

/**
 * Whether two patterns may match the same URL. It is false only when they certainly cannot. With `isPrefix`, `first` is
 * a path of `use()`.
 */
export function mayOverlap(first: string, second: string, isPrefix: boolean): boolean {
  const split = (variant: string): string[] => variant.toLowerCase().split('/').filter(Boolean);
  return variantsOf(first).some((a) => variantsOf(second).some((b) => segmentsOverlap(split(a), split(b), isPrefix)));
}

function segmentsOverlap([a, ...moreA]: string[], [b, ...moreB]: string[], isPrefix: boolean): boolean {
  if (SPECIAL.test(a ?? '') || SPECIAL.test(b ?? '')) return true;
  if (a === undefined || b === undefined) return a === undefined && (isPrefix || b === undefined);
  return (a === b || a.includes(':') || b.includes(':')) && segmentsOverlap(moreA, moreB, isPrefix);
}

function variantsOf(pattern: string): string[] {
  const optional = UNKNOWN_PART.test(pattern) ? null : /\{([^{}]*)\}|(\/?\.?:\w+)\?/.exec(pattern);
  if (!optional) return [pattern];
  return ['', optional[1] ?? optional[2]!].flatMap((part) => variantsOf(pattern.replace(optional[0], () => part)));
}

import { valueDifferences, type Mismatch } from './differences';

/** What a comparison has found: differences, and reasons why something could not be compared. */
export interface Findings {
  readonly mismatches: Mismatch[];
  readonly doubts: string[];
}

/** Compares the values of three sends, with the noise rules of a JSON body. */
export function valueFindings(where: string, values: readonly unknown[], ignore: readonly string[]): Findings {
  const [before, after, again] = values;
  return { mismatches: valueDifferences(where, { before, after, again }, ignore), doubts: [] };
}

export function joinFindings(all: readonly Findings[]): Findings {
  return { mismatches: all.flatMap(({ mismatches }) => mismatches), doubts: all.flatMap(({ doubts }) => doubts) };
}

export function isIgnored(where: string, ignore: readonly string[]): boolean {
  const keys = where.split('.');
  return ignore.some((pattern) => {
    const wanted = pattern.split('.');
    return wanted.length <= keys.length && wanted.every((key, depth) => key === '*' || key === keys[depth]);
  });
}

import { readFileSync, statSync } from 'node:fs';
import { isPlainObject } from '../core/types';
import { cachesViews } from './finder';
import { Html } from './html';

/** What an EJS file uses, found by scanning its source. */
export interface Outline {
  readonly source: string;
  /** The members of `this` that it reads; `''` where it uses `this` in any other way. */
  readonly members: readonly string[];
  /** The names that it spells out in `include()`. */
  readonly includes: readonly string[];
  /** The names in its code, apart from tags that print without escaping. */
  readonly names: ReadonlySet<string>;
}

const TAG = /<%(?![%#])(-?)(.*?)%>/gs;
const TEXT_OR_COMMENT = /'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"|`[^`]*`|\/\/[^\n]*|\/\*.*?\*\//gs;
const THIS = /(?<![\w$.])this(?![\w$])(?:\??\.([\w$]+)(?![\w$]|\s*=[^=]))?/g;
const INCLUDE = /\binclude\s*\(\s*(['"`])([^'"`$]+)\1\s*[,)]/g;

/**
 * Scans EJS files and caches the result. `res.render` cannot give a template a `this`, so the layer must know
 * beforehand which files need one.
 */
export class EjsOutlines {
  readonly #known = new Map<string, { stamp: string; outline: Outline }>();

  of(file: string): Outline {
    const known = this.#known.get(file);
    if (known && cachesViews()) return known.outline;
    const { mtimeMs, size } = statSync(file);
    const stamp = `${mtimeMs} ${size}`;
    if (known?.stamp === stamp) return known.outline;
    const outline = outlineOf(readFileSync(file, 'utf8'));
    this.#known.set(file, { stamp, outline });
    return outline;
  }
}

function outlineOf(source: string): Outline {
  const tags = [...source.matchAll(TAG)].map(([, raw, text = '']) => ({
    raw,
    text,
    code: withoutStringsAndComments(text),
  }));
  return {
    source,
    members: tags.flatMap(({ code }) => [...code.matchAll(THIS)].map(([, member = '']) => member)),
    includes: tags.flatMap(({ text }) => [...text.matchAll(INCLUDE)].map(([, , name = '']) => name)),
    names: new Set(tags.flatMap(({ raw, code }) => (raw ? [] : (code.match(/[\w$]+/g) ?? [])))),
  };
}

function withoutStringsAndComments(code: string): string {
  return code.replace(TEXT_OR_COMMENT, (text) => (text[0] === '`' ? (text.match(/\$\{[^}]*/g)?.join(' ') ?? '') : ' '));
}

/**
 * Whether only the layer's own EJS can render a file: it uses the `View` as `this`, prints an `Html` value that must
 * not be escaped, or is UTF-16.
 */
export function needsOwnEjs({ source, members, names }: Outline, view: object, data: Record<string, unknown>): boolean {
  return (
    source.includes('\0') ||
    members.some((name) => name === '' || name in view || Reflect.get(view, name) !== undefined) ||
    Object.keys(data).some((name) => names.has(name) && holdsHtml(data[name], 3))
  );
}

function holdsHtml(value: unknown, depth: number): boolean {
  if (value instanceof Html) return true;
  const isOpen = depth > 0 && (Array.isArray(value) || isPlainObject(value));
  return isOpen && Object.values(value).some((item) => holdsHtml(item, depth - 1));
}

import { readFileSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import type { Dialect } from './dialect';
import { className, entryFor } from './templates';

const COMMENTS_AND_STRINGS = /^\xEF\xBB\xBF|#!.*|\/\/.*|\/\*[^]*?\*\/|(['"`])(?:\\[^]|(?!\1)[^\\])*\1/g;
const CONFIG_START = /(?:\bdefineConfig\(|\bexport\s+default|\bmodule\.exports\s*=)\s*\{/g;
const DECLARATION = /^(const|let|var|function|async|class|export|type|interface|declare)\b/;
const TYPE_COMMENT_AT_END = /\/\*\*(?:(?!\*\/)[^])*@(?:type|satisfies)\b(?:(?!\*\/)[^])*\*\/\s*$/;

/** What a configuration or a parent module needs, to list a new module. */
interface Registration {
  readonly id: string;
  readonly name: string;
  readonly importLine: string;
  /** The entry and its import on one line, for a person to add. */
  readonly byHand: string;
}

export function registrationOf(dialect: Dialect, id: string): Registration {
  const name = className(id, 'Module');
  const specifier = dialect.specifier(`./modules/${id}/${name}`);
  const importLine = dialect.importOf(name, specifier);
  const byHand = dialect.usesImport
    ? `${entryFor(id)}  // with: ${importLine}`
    : entryFor(id, `require('${specifier}')`);
  return { id, name, importLine, byHand };
}

/** Adds the module to the configuration if it can. Returns what to tell the user. */
export function register(module: Registration, configFile: string): string {
  const edited = withModule(readFileSync(configFile, 'latin1'), module);
  if (!edited) return askToRegister(module, basename(configFile));
  writeFileSync(configFile, edited, 'latin1');
  return `Registered it in ${basename(configFile)}`;
}

export function askToRegister({ byHand }: Registration, place: string): string {
  return `\nAdd this line to "modules" in ${place}:\n  ${byHand}`;
}

/** Whether `@app` may be somewhere other than the configuration's folder. */
export function movesBasePath(configFile: string | undefined): boolean {
  const code = configFile ? codeOf(readFileSync(configFile, 'latin1')) : '';
  return /\bbasePath\b(?!: (__dirname|import\.meta\.dirname)\s*[,}])/.test(code);
}

const NEUTRAL_OPTIONS = { baseUri: "''", implicitRoutes: "'unrouted'", when: '() => true' };

/** For each option of the configuration that may keep a new module from its usual path, a value that does not. */
export function neutralOptions(configFile: string | undefined): string[] {
  const code = configFile ? codeOf(readFileSync(configFile, 'latin1')) : '';
  return Object.entries(NEUTRAL_OPTIONS)
    .filter(([name]) => new RegExp(`\\b${name}\\b`).test(code))
    .map(([name, value]) => `${name}: ${value}`);
}

/** The source with its comments and strings blanked out, so that a search finds only code. */
function codeOf(source: string): string {
  return source.replace(COMMENTS_AND_STRINGS, (text) => ' '.repeat(text.length));
}

/**
 * The source of a configuration with one more module in it, or nothing when there is any doubt about the place.
 * It only ever inserts text. `source` is read as Latin-1, which keeps every byte whatever its encoding.
 */
function withModule(source: string, module: Registration): string | undefined {
  const code = codeOf(source);
  const [start, ...otherStarts] = code.matchAll(CONFIG_START);
  const mentions = [...code.matchAll(/\bmodules\b(\s*:\s*\{)?/g)];
  const isTaken =
    new RegExp(`\\b${module.name}\\b`).test(code) || new RegExp(`(?<![\\w-])${module.id}['"]?\\s*:`).test(source);
  if (!start || otherStarts.length > 0 || mentions.length > 1 || isTaken || /['"]modules['"]\s*:/.test(source))
    return undefined;

  const newline = source.includes('\r\n') ? '\r\n' : '\n';
  const [modules] = mentions;
  const opening = modules ?? start;
  const at = opening.index + opening[0].length;
  const between = code.slice(start.index + start[0].length, modules?.index);
  if (modules) {
    const isTopLevel = modules.index > start.index && between.split('{').length === between.split('}').length;
    if (!modules[1] || !isTopLevel) return undefined;
    // A spread may bring modules of its own, which a new key would replace or be replaced by.
  } else if (between.includes('...')) return undefined;

  const entry = modules ? entryFor(module.id) : `modules: { ${entryFor(module.id).slice(0, -1)} },`;
  const indent = /^[ \t]*\r?\n([ \t]*)(?=\S)/.exec(source.slice(at))?.[1];
  const insertion = indent === undefined ? ` ${entry}${source[at] === '}' ? ' ' : ''}` : newline + indent + entry;
  const top = placeOfImport(source, start.index);
  return source.slice(0, top) + module.importLine + newline + source.slice(top, at) + insertion + source.slice(at);
}

/**
 * Finds the position for the new import: after what the file loads and runs before its configuration, such as dotenv,
 * on which the module may depend.
 */
function placeOfImport(source: string, configAt: number): number {
  const code = source.replace(COMMENTS_AND_STRINGS, (text, quote?: string) => (quote ?? ' ').repeat(text.length));
  const starts = [...code.slice(0, configAt + 1).matchAll(/(?<=^\s*|\n|; *)[\w$]/g)]
    .map(({ index }) => index)
    .filter((index) => code.slice(0, index).split(/[{([]/).length === code.slice(0, index).split(/[})\]]/).length);
  const statements = starts.slice(1).map((next, n) => ({ at: starts[n]!, next, text: code.slice(starts[n], next) }));
  const last = statements.findLast(({ text }) => !DECLARATION.test(text) || /\brequire\(|\bimport\(|dotenv/.test(text));
  const next = last?.next ?? codeOf(source).search(/[^\s;]/);
  const lineEnd = last ? code.indexOf('\n', last.at + last.text.trimEnd().length) : -1;
  if (lineEnd >= 0 && lineEnd < next) return lineEnd + 1;
  // A type in a comment belongs to the statement after it.
  return TYPE_COMMENT_AT_END.exec(source.slice(0, next))?.index ?? next;
}

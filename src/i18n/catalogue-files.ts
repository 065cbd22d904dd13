import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, PikoError, toError } from '../core/errors';
import { hasTypeScriptLoader } from '../core/load-file';
import { decodeText } from '../core/text';
import { isPlainObject } from '../core/types';
import { warnOnce } from '../core/warnings';

export interface CatalogueFile {
  readonly domain: string;
  /** The language, normalised by `languageKey`. */
  readonly language: string;
  readonly path: string;
}

const CATALOGUE = /^(.+)\.(json|[cm]?[jt]s)$/i;

export function isLanguageTag(text: string): boolean {
  return /^[a-z]{2,3}([-_][a-z\d]{2,8})*$/i.test(text);
}

/** Normalises a language tag, so that `fr_CA`, `fr-ca` and `fr-CA` are equal. */
export function languageKey(language: string): string {
  return language.toLowerCase().replaceAll('_', '-');
}

/** Lists a domain's folder, so that no file name is ever built from a language. */
export function listCatalogues(domain: string, folder: string): CatalogueFile[] {
  if (!existsSync(folder))
    throw new PikoError('E_CATALOGUE', `the folder of the domain "${domain}" does not exist: ${folder}`);
  const files = new Map<string, CatalogueFile>();
  const names = withCatalogueError(folder, () => readdirSync(folder).sort());
  const unwanted = hasTypeScriptLoader() ? 'j' : 't';
  for (const name of names) {
    const [, language = '', extension = ''] = CATALOGUE.exec(name) ?? [];
    // tsc may have left its output beside the source.
    const counterpart = name.replace(/[jt]s$/, (end) => (end === 'js' ? 'ts' : 'js'));
    if (!isLanguageTag(language) || (extension.endsWith(`${unwanted}s`) && names.includes(counterpart))) continue;
    const file = { domain, language: languageKey(language), path: join(folder, name) };
    const other = files.get(file.language);
    if (other) throw new PikoError('E_CATALOGUE', `${other.path} and ${file.path} are the same language. Keep one.`);
    files.set(file.language, file);
  }
  const unread = withCatalogueError(folder, () => fileInLanguageFolder(folder, names));
  if (unread) {
    const problem =
      `${unread} is not read: the domain "${domain}" takes one file for each language, such as fr.json. ` +
      'For a folder for each language, load them with i18next and give I18n the option "i18next".';
    // If other catalogues work, the subfolder may have another purpose, so it only gets a warning.
    if (files.size === 0) throw new PikoError('E_CATALOGUE', problem);
    warnOnce(unread, () => problem);
  }
  return [...files.values()];
}

/**
 * Finds a file in i18next's folder layout, such as `fr/app.json`. `Intl` tells a language from a name such as `old` or
 * `api`.
 */
function fileInLanguageFolder(folder: string, names: readonly string[]): string | undefined {
  return names
    .filter((name) => isLanguageTag(name) && Intl.PluralRules.supportedLocalesOf(name.split(/[-_]/)[0]).length > 0)
    .map((name) => join(folder, name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isDirectory())
    .flatMap((path) => readdirSync(path).map((name) => join(path, name)))
    .find((path) => CATALOGUE.test(path));
}

/** Checks a file's encoding. Gives its messages if it is JSON, and nothing if it is a module that is yet to be loaded. */
export function readCatalogue({ path }: CatalogueFile): Record<string, string> | undefined {
  const bytes = withCatalogueError(path, () => readFileSync(path));
  const text = decodeText(bytes, path);
  if (!/\.json$/i.test(path)) {
    if (bytes.includes(0))
      throw new PikoError('E_FILE_ENCODING', `${path} is UTF-16, which Node cannot run. Save it as UTF-8.`);
    return undefined;
  }
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch (cause) {
    const { message } = toError(cause);
    const position = /position (\d+)/.exec(message)?.[1];
    const line = position ? ` (line ${text.slice(0, Number(position)).split('\n').length})` : '';
    throw new PikoError('E_CATALOGUE', `${path} is not valid JSON${line}: ${message}`, { cause });
  }
  return withCatalogueError(path, () => messagesIn(parsed, path));
}

export function messagesOfModule(exported: unknown, path: string): Record<string, string> {
  // Compiled CommonJS nests its default export twice when it is imported.
  return withCatalogueError(path, () => messagesIn(defaultOf(defaultOf(exported)), path));
}

/**
 * Unwraps a module's default export. It checks the shape first, because "default" may also be the key of a message or a
 * group.
 */
function defaultOf(value: unknown): unknown {
  const fields = Object(value) as Record<PropertyKey, unknown>;
  const isModule = fields.__esModule === true || fields[Symbol.toStringTag] === 'Module';
  const isWrapper = isPlainObject(fields.default) && Object.keys(fields).length === 1;
  return isModule || isWrapper ? (fields.default ?? value) : value;
}

export function loadFailure(path: string, cause: unknown): PikoError {
  return new PikoError('E_CATALOGUE', `${path} cannot be loaded: ${toError(cause).message}`, { cause });
}

/** Runs `read`, and turns any failure into an `E_CATALOGUE` error that names the file. */
export function withCatalogueError<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    throw cause instanceof PikoError && cause.code === 'E_CATALOGUE' ? cause : loadFailure(path, cause);
  }
}

function messagesIn(content: unknown, path: string): Record<string, string> {
  if (!isPlainObject(content))
    throw new PikoError('E_CATALOGUE', `${path} must hold an object of translations, but holds ${describe(content)}.`);
  const flatten = (group: object, prefix: string): [string, string][] =>
    Object.entries(group).flatMap(([key, value]: [string, unknown]) => {
      // Keys are normalised, because editors differ in how they compose an accented letter, and a key must match its
      // source text.
      if (typeof value === 'string') return [[(prefix + key).normalize(), value] as [string, string]];
      if (isPlainObject(value)) return flatten(value, `${prefix}${key}.`);
      if (value === null) return [];
      throw new PikoError(
        'E_CATALOGUE',
        `in ${path}, the translation of "${prefix}${key}" must be text, but is ${describe(value)}.`,
      );
    });
  return Object.fromEntries(flatten(content, ''));
}

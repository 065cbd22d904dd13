import type { Application } from '../app/application';
import { internalsOf, type AppInternals } from '../boot/engine';
import { resolvePath } from '../core/aliases';
import { builtIn, currentApp } from '../core/app-context';
import { invalidOption, PikoError } from '../core/errors';
import { loadFile, requireFile } from '../core/load-file';
import { RequestLocal } from '../core/scope';
import { isPlainObject, type Options } from '../core/types';
import { rendererOf, View } from '../view/view';
import {
  listCatalogues,
  loadFailure,
  messagesOfModule,
  readCatalogue,
  withCatalogueError,
  type CatalogueFile,
} from './catalogue-files';
import { loadFromBackend } from './host-backend';
import { HostMessages } from './host-messages';
import { createI18next, fallbacksOf, type I18next } from './i18next';
import { MessageSource } from './message-source';
import { fillSourcePlaceholders } from './placeholders';

/** Values for a message's `{name}` placeholders. `count` also picks the plural form. */
export type MessageParams = Readonly<Record<string, unknown>>;

declare module '../core/container' {
  interface BuiltInOptions {
    i18n: Options<Pick<I18n, 'translations' | 'i18next' | 'language'>>;
  }
}

let defaultInstance: I18n | undefined;

/**
 * Translates messages that are keyed by their source sentence.
 *
 * @example new I18n({ app: './messages' }, 'fr').translate('app', 'Hello {name}', { name: 'Ada' })
 */
export class I18n {
  static {
    builtIn.set(this, true);
  }

  /** For each domain, the folder of its `<language>.json`, `.js` or `.ts` files. */
  translations: Record<string, string>;
  /** The host's i18next instance. Its namespaces become domains, and it is only read from. */
  i18next: I18next | undefined;
  #app = currentApp();
  #language: RequestLocal<string>;
  #languageIsGiven = false;
  #internals: AppInternals | undefined;
  readonly #added = new Map<string, CatalogueFile[]>();
  #files: MessageSource | undefined;
  #host: HostMessages | undefined;

  /** `language` is by default the application's, else `en`. */
  constructor(translations: Record<string, string> = {}, language?: string) {
    this.translations = translations;
    this.#language = new RequestLocal(language ?? this.#app?.language.fallback ?? 'en');
    this.#languageIsGiven = language !== undefined;
  }

  /** Makes `__()` use this instance wherever the current application has none. */
  static setInstance(instance: I18n | undefined): void {
    defaultInstance = instance;
  }

  /** The language to translate into. Set during a request, it holds for that request alone. */
  get language(): string {
    return this.#language.value;
  }
  set language(language: string) {
    if (typeof language !== 'string') throw invalidOption('The language', 'a string', language);
    this.#language.value = language;
    this.#languageIsGiven = true;
  }

  /** @internal */
  followLanguage(read: () => string): void {
    this.#language.follow(read);
  }

  /** Adds a folder of catalogues, from a module's `init()` or `bootstrap()`. Messages that the domain has already stay. */
  addTranslation(domain: string, folder: string): void {
    const files = this.#filesIn(domain, folder);
    this.#added.set(domain, [...(this.#added.get(domain) ?? []), ...files]);
    if (this.#internals) this.#internals.waitFor(load(this.#files!, files));
    else this.#files = undefined;
  }

  /** @internal */
  async attach(app: Application): Promise<void> {
    const context = (this.#app = internalsOf(app).compiled.context);
    if (this.#languageIsGiven) context.language.fallback = this.#language.fallback;
    this.#language = context.language;
    rendererOf(app.getComponent(View)).helpers.__ = this.translate.bind(this);
    const source = new MessageSource(createI18next());
    await load(source, this.#listFiles());
    [this.#files, this.#internals] = [source, internalsOf(app)];
    await this.loadHostLanguages([this.language]);
  }

  /** @internal */
  async loadHostLanguages(languages: readonly string[]): Promise<void> {
    if (!this.i18next) return;
    if (typeof this.i18next.getResource !== 'function')
      throw invalidOption('"i18next" of I18n', 'an instance on which init() has been called', this.i18next);
    await loadFromBackend(this.i18next, languages);
  }

  /** The translation, else `text` itself, with its placeholders filled once. The result is plain text, not HTML. */
  translate(domain: string, text: string, params?: MessageParams, language?: string): string;
  translate(domain: string, text: string | null, params?: MessageParams, language?: string): string | null;
  translate(domain: string, text: string | null, params: MessageParams = {}, language = this.language): string | null {
    if (text === null || text === undefined) return null;
    const files = (this.#files ??= this.#loadNow());
    const key = String(text);
    const host = key === '' ? undefined : this.#hostFor(domain);
    for (const candidate of fallbacksOf(language)) {
      const own = files.find(candidate, domain, key.normalize(), params);
      if (own !== undefined) return files.format(candidate, domain, key, own, params);
      if (host?.has(candidate, domain, key, params)) break;
    }
    if (!host) return files.format(language, domain, key, key, params);
    return host.read(language, domain, key, params, (message) => fillSourcePlaceholders(key, message, params));
  }

  /**
   * Returns the host's messages, except for a domain that only the layer has. Such a domain must not use the host's
   * fallbacks, or appear in its reports of missing keys.
   */
  #hostFor(domain: string): HostMessages | undefined {
    if (!this.i18next) return undefined;
    if (this.#host?.instance !== this.i18next) this.#host = new HostMessages(this.i18next);
    const isOwn = Object.hasOwn(this.translations, domain) || this.#added.has(domain);
    return !isOwn || this.#host.hasNamespace(domain) ? this.#host : undefined;
  }

  /** Loads the files synchronously, for the first translation of an `I18n` that no application has booted. */
  #loadNow(): MessageSource {
    const source = new MessageSource(createI18next());
    for (const file of this.#listFiles())
      source.add(file, readCatalogue(file) ?? messagesOfModule(requireNow(file), file.path));
    return source;
  }

  #listFiles(): CatalogueFile[] {
    if (!isPlainObject(this.translations))
      throw invalidOption('"translations" of I18n', 'an object of folders by domain', this.translations);
    const given = Object.entries(this.translations).flatMap(([domain, folder]) => this.#filesIn(domain, folder));
    return [...given, ...[...this.#added.values()].flat()];
  }

  #filesIn(domain: string, folder: unknown): CatalogueFile[] {
    if (typeof folder !== 'string')
      throw invalidOption(`The domain "${domain}" of I18n`, 'the path of a folder', folder);
    return listCatalogues(domain, resolvePath(folder, this.#app));
  }
}

async function load(source: MessageSource, files: readonly CatalogueFile[]): Promise<void> {
  for (const file of files) {
    const failed = (cause: unknown): Promise<never> => Promise.reject(loadFailure(file.path, cause));
    source.add(file, readCatalogue(file) ?? messagesOfModule(await loadFile(file.path).catch(failed), file.path));
  }
}

function requireNow({ path }: CatalogueFile): unknown {
  return withCatalogueError(path, () => requireFile(path));
}

/** Translates with the current application's `I18n`, else the one given to `I18n.setInstance`. Views have it as a local. */
export function __(domain: string, text: string, params?: MessageParams): string;
export function __(domain: string, text: string | null, params?: MessageParams): string | null;
export function __(domain: string, text: string | null, params?: MessageParams): string | null {
  const components = currentApp()?.components;
  const i18n = components?.has(I18n) ? (components.get(I18n) as I18n) : defaultInstance;
  if (i18n) return i18n.translate(domain, text, params);
  throw new PikoError(
    'E_NO_I18N',
    '__() has nothing to translate with. Add an I18n component, or call I18n.setInstance().',
  );
}

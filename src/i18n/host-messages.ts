import { isLanguageTag, languageKey } from './catalogue-files';
import { fallbacksOf, type I18next } from './i18next';

type Params = Readonly<Record<string, unknown>>;

interface Internals {
  t(key: string, options: object): unknown;
  exists(key: string, options: object): boolean;
  services: { resourceStore: { data: Record<string, object> }; interpolator: { reset(): void } };
}

/**
 * The most languages without messages to pass to i18next. It caches rules and formatters for each one, and a request
 * can name any language.
 */
const MAX_LANGUAGES = 200;

/**
 * The characters that could break out of a value in `$t(key, { "a": "{{a}}" })`. i18next inserts the value before it
 * parses that JSON, so an unescaped value could add options. They are replaced by Unicode noncharacters, and restored
 * at the end.
 */
const SYNTAX = `"'\\{}`;
const FIRST_STAND_IN = 0xfdd0;

const maskSyntax = (value: unknown): string =>
  String(value).replace(/["'\\{}]/g, (sign) => String.fromCharCode(FIRST_STAND_IN + SYNTAX.indexOf(sign)));
const unmaskSyntax = (text: string): string =>
  text.replace(/[\uFDD0-\uFDD4]/g, (standIn) => SYNTAX[standIn.charCodeAt(0) - FIRST_STAND_IN]!);

/** Reads messages through the `t()` of the host's i18next. */
export class HostMessages {
  readonly #host: Internals;
  readonly #requestedLanguages = new Set<string>();

  constructor(readonly instance: I18next) {
    this.#host = instance as unknown as Internals;
  }

  hasNamespace(namespace: string): boolean {
    return Object.values(this.#host.services.resourceStore.data).some((all) => Object.hasOwn(all, namespace));
  }

  /** Whether exactly this language has the message, with no fallback to another. */
  has(language: string, ns: string, key: string, params: Params): boolean {
    const lng = this.#stored(language);
    return lng !== undefined && this.#host.exists(key, { ...params, lng, lngs: [lng], ns });
  }

  /**
   * Translates a key. `finish` gets the message while the values in it are still masked, so that it cannot expand a
   * placeholder inside a value.
   */
  read(language: string, ns: string, key: string, params: Params, finish: (message: string) => string): string {
    const options: Record<string, unknown> = {
      ...params,
      lng: this.#languageFor(language),
      ns,
      returnDetails: false,
      interpolation: { escapeValue: true, escape: maskSyntax },
    };
    // Parameters named `lng` or `ns` only fill placeholders. They must not change the language or the domain.
    if ('lng' in params || 'ns' in params) options.replace = { ...options, ...params };
    const isMissing = (): boolean => !this.#host.exists(key, options);
    // A count from a query string is converted to a number, because i18next picks no plural form for a string.
    if (typeof params.count === 'string' && Number.isFinite(Number(params.count)) && isMissing())
      options.count = Number(params.count);
    // An untranslated sentence is its own default. Otherwise i18next could read the text before its colon as a
    // namespace, and drop it.
    if (/:.*\s|\s.*:/s.test(key.slice(0, 500)) && isMissing()) options.defaultValue ??= key;
    try {
      const message = this.#host.t(key, options) ?? key;
      return unmaskSyntax(finish(typeof message === 'string' || typeof message === 'number' ? String(message) : key));
    } catch (error) {
      // After a throw the interpolator keeps these options, and the host's own calls would then escape nothing.
      this.#host.services.interpolator.reset();
      throw error;
    }
  }

  /** The host's spelling of a language that it has messages for. */
  #stored(language: string): string | undefined {
    const names = Object.keys(this.#host.services.resourceStore.data);
    return names.includes(language) ? language : names.find((name) => languageKey(name) === languageKey(language));
  }

  #languageFor(language: string): string {
    const stored = this.#stored(language);
    if (stored) return stored;
    const isPlausible = language === 'cimode' || (language.length <= 35 && isLanguageTag(language));
    if (isPlausible && this.#requestedLanguages.size < MAX_LANGUAGES) this.#requestedLanguages.add(language);
    if (this.#requestedLanguages.has(language)) return language.replaceAll('_', '-').replace(/^[^-]+/, languageKey);
    // "dev" is i18next's name for no language, from which it goes on to `fallbackLng`.
    return fallbacksOf(language).flatMap((wider) => this.#stored(wider) ?? [])[0] ?? 'dev';
  }
}

import { languageKey, type CatalogueFile } from './catalogue-files';
import { HostMessages } from './host-messages';
import type { MessageParams } from './i18n';
import { fallbacksOf, type I18next } from './i18next';
import { fill } from './placeholders';

interface Internals {
  services: {
    resourceStore?: { data: Record<string, Record<string, Record<string, unknown> | undefined>> };
    pluralResolver: { getSuffix(language: string, count: number, options?: { ordinal: boolean }): string };
  };
}

/** The parameter that i18next's `{{name}}`, `{{- name}}`, `{{name.key}}` or `{{name, format}}` reads. */
const I18NEXT_PLACEHOLDER = /\{\{[-\s]*([^{}.,\s]+)(?:[.,\s][^{}]*)?\}\}/g;
/** The key in i18next's `$t(key)` or `$t(key, options)`. */
const I18NEXT_NESTING = /\$t\(([^(),]+)[,)]/g;

/** Reads the layer's own catalogues. Only a message that is in i18next's syntax goes through `t()`. */
export class MessageSource {
  readonly #internals: Internals;
  readonly #translator: HostMessages;

  constructor(readonly instance: I18next) {
    this.#internals = instance as unknown as Internals;
    this.#translator = new HostMessages(instance);
  }

  /** Adds a file's messages. A message that already exists is kept. */
  add({ language, domain }: CatalogueFile, messages: Record<string, string>): void {
    const earlier = this.#internals.services.resourceStore?.data[language]?.[domain];
    this.instance.addResourceBundle(language, domain, { ...messages, ...earlier });
  }

  /**
   * Finds the message for a text in one language. Only languages that have messages reach i18next, because its cache of
   * plural rules would otherwise grow with each language that a client invents.
   */
  find(language: string, domain: string, text: string, params: MessageParams): string | undefined {
    const { resourceStore } = this.#internals.services;
    const known = Object.keys(resourceStore?.data ?? {}).find(
      (name) => name === language || languageKey(name) === language,
    );
    if (!known || text === '') return undefined;
    for (const suffix of this.#suffixes(known, params)) {
      const key = text + suffix;
      // getResource() reads "###" as a dot, so such a key is read from the store directly.
      const message = key.includes('###')
        ? resourceStore?.data[known]?.[domain]?.[key]
        : this.instance.getResource(known, domain, key);
      if (typeof message === 'string') return message;
    }
    return undefined;
  }

  /** Fills the placeholders of the message for `key`. */
  format(language: string, domain: string, key: string, message: string, params: MessageParams): string {
    // A key that has `$t(` itself is a sentence about that syntax, and so is its translation.
    if (key.includes('$t(') || !this.#needsI18next(language, domain, message, params)) return fill(message, params);
    // The message is chosen already, so `t()` gets it as the default of a key that no catalogue has.
    const options = { ...params, defaultValue: message };
    return this.#translator.read(language, domain, '\0', options, (text) => fill(text, params));
  }

  /**
   * Whether a message uses i18next's syntax with a given parameter or an existing key. Text that only looks like it,
   * such as a `{{name}}` for a template in the browser, stays as it is.
   */
  #needsI18next(language: string, domain: string, message: string, params: MessageParams): boolean {
    if (!message.includes('{{') && !message.includes('$t(')) return false;
    const namesIn = (pattern: RegExp): string[] => [...message.matchAll(pattern)].map(([, name = '']) => name.trim());
    const isKey = (key: string): boolean =>
      fallbacksOf(language).some((each) => this.find(each, domain, key, { count: 1, ...params }) !== undefined);
    return (
      namesIn(I18NEXT_PLACEHOLDER).some((name) => Object.hasOwn(params, name)) || namesIn(I18NEXT_NESTING).some(isKey)
    );
  }

  /** i18next's endings of a key, for `context` and `count`, in the order in which they are tried. */
  #suffixes(language: string, params: MessageParams): string[] {
    const suffixes = [''];
    const count = Object.hasOwn(params, 'count') ? Number(params.count ?? NaN) : NaN;
    if (Number.isFinite(count)) {
      const { pluralResolver } = this.#internals.services;
      const form = pluralResolver.getSuffix(language, count);
      // A missing plural form falls back to `_other` before the bare key, because the bare key is the singular.
      suffixes.unshift(...(count === 0 ? ['_zero'] : []), form, ...(form.endsWith('one') ? [] : ['_other']));
      if (params.ordinal === true) suffixes.unshift(pluralResolver.getSuffix(language, count, { ordinal: true }));
    }
    const { context } = params;
    return typeof context === 'string' ? [...suffixes.map((suffix) => `_${context}${suffix}`), ...suffixes] : suffixes;
  }
}

import { languageKey, type CatalogueFile } from './catalogue-files';

/** The part of an i18next instance that the layer uses. */
export interface I18next {
  readonly isInitialized?: boolean;
  readonly options: object;
  readonly services: object;
  getResource(language: string, namespace: string, key: string, options?: object): unknown;
  addResourceBundle(language: string, namespace: string, resources: object): unknown;
  on(event: 'initialized', listener: () => void): unknown;
}

interface Internals {
  services: {
    resourceStore?: { data: Record<string, Record<string, Record<string, unknown> | undefined>> };
    pluralResolver: { getSuffix(language: string, count: number): string };
  };
}

/** The longest language tag that anyone needs, by RFC 5646. */
const MAX_TAG_LENGTH = 35;

export function createI18next(): I18next {
  const instance = (require('i18next') as typeof import('i18next')).createInstance();
  // All instances share one logger, which init() resets: the host would lose its `debug`.
  const { logger } = instance as unknown as { logger: object };
  const loggerState = { ...logger };
  void instance.init({
    resources: {},
    initAsync: false,
    fallbackLng: false,
    keySeparator: false,
    nsSeparator: false,
    ignoreJSONStructure: false,
  });
  if ('logger' in loggerState) Object.assign(logger, loggerState);
  return instance;
}

/** `fr-CA` gives `fr-ca`, then `fr`. */
export function fallbacksOf(language: string): string[] {
  if (/^[a-z]{2,3}$/.test(language)) return [language];
  const parts = languageKey(language.slice(0, MAX_TAG_LENGTH)).split('-');
  return parts.map((_part, index) => parts.slice(0, parts.length - index).join('-'));
}

/** Reads the layer's own catalogues. It goes around `t()`, because their text is not in i18next's syntax. */
export class MessageSource {
  readonly #internals: Internals;

  constructor(readonly instance: I18next) {
    this.#internals = instance as unknown as Internals;
  }

  /** A message that is there already stays. */
  add({ language, domain }: CatalogueFile, messages: Record<string, string>): void {
    const earlier = this.#internals.services.resourceStore?.data[language]?.[domain];
    this.instance.addResourceBundle(language, domain, { ...messages, ...earlier });
  }

  /** Only languages that have messages reach i18next, whose cache of plural rules would otherwise grow with each made-up one. */
  find(language: string, domain: string, text: string, count: number | undefined): string | undefined {
    const { resourceStore, pluralResolver } = this.#internals.services;
    const known = Object.keys(resourceStore?.data ?? {}).find(
      (name) => name === language || languageKey(name) === language,
    );
    if (!known || text === '') return undefined;
    const suffixes = [''];
    if (count !== undefined) {
      const form = pluralResolver.getSuffix(known, count);
      // A key with no suffix stands for the singular, so it suits a missing form less than `_other` does.
      suffixes.unshift(...(count === 0 ? ['_zero'] : []), form, ...(form.endsWith('one') ? [] : ['_other']));
    }
    for (const suffix of suffixes) {
      const key = text + suffix;
      // getResource() takes "###" for a dot.
      const message = key.includes('###')
        ? resourceStore?.data[known]?.[domain]?.[key]
        : this.instance.getResource(known, domain, key);
      if (typeof message === 'string') return message;
    }
    return undefined;
  }
}

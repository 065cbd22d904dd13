import { languageKey } from './catalogue-files';

/** The part of an i18next instance that the layer uses. */
export interface I18next {
  readonly isInitialized?: boolean;
  readonly options: object;
  readonly services: object;
  getResource(language: string, namespace: string, key: string, options?: object): unknown;
  addResourceBundle(language: string, namespace: string, resources: object): unknown;
  on(event: 'initialized', listener: () => void): unknown;
}

/** The longest language tag that anyone needs, by RFC 5646. */
const MAX_TAG_LENGTH = 35;

export function createI18next(): I18next {
  const instance = (require('i18next') as typeof import('i18next')).createInstance();
  // The logger's state is restored below. All instances share one logger, and init() would reset the host's `debug`.
  const { logger } = instance as unknown as { logger: object };
  const loggerState = { ...logger };
  void instance.init({
    resources: {},
    initAsync: false,
    fallbackLng: false,
    lowerCaseLng: true,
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

import { I18nMiddleware } from 'piko-express/i18n';

/** Each language under its own name, for the switchers. */
export const languageNames = { en: 'English', fr: 'Français' };

/** Picks the language in both halves: from a prefix such as `/fr/blog`, else from the browser's preference. */
export const pickLanguage = new I18nMiddleware({ languages: Object.keys(languageNames) });

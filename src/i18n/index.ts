export { __, I18n, type MessageParams } from './i18n';
export { I18nMiddleware, type I18nMiddlewareOptions } from './middleware';

import type { Request } from 'express';
import type { Application } from '../app/application';
import { internalsOf } from '../boot/engine';
import type { Middleware } from '../controller/filters';
import { pathRewrites, type RequestHandler } from '../dispatch/pipeline';
import { checkOptions, invalidOption } from '../core/errors';
import { inject } from '../core/inject';
import { currentScope, ScopedValue, type RequestScope } from '../core/scope';
import { scopeOf, type PikoRequest } from '../http/request';
import type { PikoResponse } from '../http/response';
import { encodePath, queryOf } from '../http/uri';
import type { RouteMap } from '../router/route-map';
import { AfterUriBuiltEvent, Router } from '../router/router';
import { rendererOf, View } from '../view/view';
import { acceptedLanguage } from './accept-language';
import { isLanguageTag, languageKey } from './catalogue-files';
import { I18n } from './i18n';
import { fallbacksOf } from './i18next';

/** The options of `I18nMiddleware`. */
export interface I18nMiddlewareOptions {
  /** The languages on offer, as they are spelt in URLs. */
  languages: readonly string[];
  /** With `false`, URLs have no language in them: none is read, and none is added. */
  prefix?: boolean | undefined;
}

/**
 * Picks each request's language: from a prefix such as `/fr/blog`, else the host's `req.language`, else
 * `Accept-Language`. Routing does not see the prefix, and built URLs get it. Views get `languageUrl(language)`,
 * the current page in another language.
 */
export class I18nMiddleware implements Middleware {
  readonly #languages: readonly string[];
  readonly #usesPrefix: boolean;
  /** The current page's path and query, without the language. */
  readonly #page = new ScopedValue<string>();
  #routes: RouteMap | undefined;

  constructor(options: I18nMiddlewareOptions) {
    checkOptions('I18nMiddleware', options ?? {}, ['languages', 'prefix']);
    const languages: unknown = options?.languages;
    if (!Array.isArray(languages) || languages.length === 0 || !languages.every((tag) => isLanguageTag(String(tag)))) {
      throw invalidOption('"languages" of I18nMiddleware', "a list such as ['en', 'fr-CA']", languages);
    }
    this.#languages = options.languages;
    this.#usesPrefix = options.prefix !== false;
  }

  async attach(app: Application): Promise<void> {
    const i18n = app.getComponent(I18n);
    await i18n.loadHostLanguages(this.#languages);
    // The host's requests may skip this middleware, unless a subclass has its own `process`, which may do more.
    if (this.process === I18nMiddleware.prototype.process) pathRewrites.set(this, (path) => this.#split(path).path);
    if (!this.#usesPrefix) return;
    const routes = (this.#routes = internalsOf(app).routes);
    app.getComponent(Router).on(AfterUriBuiltEvent, (event) => {
      const language = currentScope() && this.#bestLanguageFor(i18n.language);
      if (language) event.uri = `/${language}${event.uri}`;
    });
    rendererOf(app.getComponent(View)).helpers.languageUrl = (language: string) => {
      if (!this.#languages.includes(language))
        throw invalidOption("languageUrl()'s argument", `one of ${this.#languages.join(', ')}`, language);
      const scope = currentScope();
      // Express would not match its own route with a language in front.
      if (scope?.onHostRoute) return addressOf(scope.req);
      return `${routes.rootUrl}/${language}${this.#page.get(scope) ?? '/'}`;
    };
  }

  async process(request: PikoRequest, handler: RequestHandler): Promise<PikoResponse> {
    const scope = scopeOf(request);
    const i18n = inject(I18n);
    const sent = request.getUri().getPath();
    // Express has matched the whole path of its own route, so no part of that is a language.
    const { prefix, path } = scope.onHostRoute ? { prefix: undefined, path: sent } : this.#split(sent);
    const uri = request.getUri().withPath(path);
    const named = scope.onHostRoute ? scope.existingState?.languagePrefix : prefix;
    if (named) i18n.language = named;
    else i18n.followLanguage(this.#languageReader(scope, i18n.language));
    this.#page.set(scope, uri.withPath(this.#belowBase(path) || '/').toString());
    try {
      const response = await handler.handle(prefix ? request.withUri(uri) : request);
      if (response.unhandled) return response;
      if (prefix && !scope.owned) scope.state.languagePrefix = prefix;
      // With `prefix: false` the host chooses the language, so a `Content-Language` that it has set is kept.
      const isLabelled =
        response.hasHeader('Content-Language') || (!this.#usesPrefix && scope.res.hasHeader('Content-Language'));
      const labelled = isLabelled ? response : response.withHeader('Content-Language', this.#tagOf(i18n));
      return labelled.withAddedHeader('Vary', 'Accept-Language');
    } catch (error) {
      // The error page is in this language too.
      if (scope.owned && !scope.res.headersSent)
        scope.res.vary('Accept-Language').setHeader('Content-Language', this.#tagOf(i18n));
      throw error;
    }
  }

  /** The language that a path names, and the path without it. */
  #split(path: string): { prefix?: string; path: string } {
    const below = this.#belowBase(path);
    const [, first = '', rest] = /^\/([^/]*)(.*)$/s.exec(below) ?? [];
    if (!this.#usesPrefix || !this.#languages.includes(first)) return { path };
    return { prefix: first, path: path.slice(0, -below.length) + (rest || '/') };
  }

  #belowBase(path: string): string {
    return this.#routes ? (this.#routes.belowBase(path) ?? '') : path;
  }

  /**
   * Returns a function that gives the request's language. It reads `req.language` on each call, since a route's
   * middleware or an action may still change it.
   */
  #languageReader({ req }: RequestScope, defaultLanguage: string): () => string {
    const first = this.#bestLanguageFor(defaultLanguage) ?? this.#languages[0]!;
    let accepted: string | undefined;
    return () => {
      const { language } = req as { language?: unknown };
      const hostLanguage = typeof language === 'string' ? this.#bestLanguageFor(language) : undefined;
      return hostLanguage ?? (accepted ??= acceptedLanguage(req, [first, ...this.#languages]) ?? first);
    };
  }

  /** The listed language that serves `language` best. */
  #bestLanguageFor(language: string): string | undefined {
    if (this.#languages.includes(language)) return language;
    return fallbacksOf(language).flatMap((key) => this.#languages.filter((tag) => languageKey(tag) === key))[0];
  }

  #tagOf({ language }: I18n): string {
    return (this.#bestLanguageFor(language) ?? this.#languages[0]!).replaceAll('_', '-');
  }
}

/** A request's whole path and its query. It starts with one slash, since a browser reads two as another host. */
function addressOf({ originalUrl }: Request): string {
  const path = originalUrl.replace(/^(\w+:\/\/[^/?#]*)?\/*|[?#].*$/g, '');
  const query = queryOf(originalUrl);
  return `/${encodePath(path)}${query && `?${query}`}`;
}

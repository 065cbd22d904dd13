import type { Request, RequestHandler } from 'express';
import type { PikoHandler } from 'piko-express';
import { I18n } from 'piko-express/i18n';

/** Gives the old templates the user, the language and the catalogues of the new half. */
export function legacyLocals(piko: PikoHandler): RequestHandler {
  return (req: Request & { user?: unknown }, res, next) => {
    // I18nMiddleware has announced its choice in this header, and taken its prefix off req.url.
    const language = res.get('Content-Language');
    piko.ready.then((app) => {
      const i18n = app.getComponent(I18n);
      res.locals.user = req.user;
      res.locals.language = language;
      res.locals.languageUrl = (other: string) => `/${other}${req.url}`;
      res.locals.t = (text: string) => i18n.translate('app', text, {}, language);
      next();
    }, next);
  };
}

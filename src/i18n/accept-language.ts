import type { Request } from 'express';
import { languageKey } from './catalogue-files';
import { fallbacksOf } from './i18next';

/**
 * Returns the language in `offered` that fits the client's most preferred language. Express sorts `Accept-Language`,
 * but its own choice prefers an exact match to an earlier one: for `fr-CA,en` it takes `en` over `fr`.
 */
export function acceptedLanguage(req: Request, offered: readonly string[]): string | undefined {
  const header = req.headers['accept-language'];
  if (!header) return undefined;
  // A language that the header names is never used in place of another: it has its own rank, or is refused with q=0.
  const named = new Set(header.split(',').map((part) => languageKey(part.split(';')[0]!.trim())));
  const keys = offered.map(languageKey);
  for (const requested of req.acceptsLanguages().map(languageKey)) {
    const wider = fallbacksOf(requested).filter((key) => keys.includes(key) && (key === requested || !named.has(key)));
    const narrower = keys.filter((key) => (fallbacksOf(key).find((range) => named.has(range)) ?? '*') === requested);
    const best = wider[0] ?? narrower[0];
    if (best) return offered[keys.indexOf(best)];
  }
  return undefined;
}

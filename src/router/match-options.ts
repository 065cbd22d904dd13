import type { Application, Request } from 'express';

type Host = Application & { parent?: Host };

/** What matching needs to know besides the segments of a path. */
export interface MatchOptions {
  readonly ignoreCase: boolean;
  readonly trailingSlash: boolean;
  /**
   * Gives access to the host's routing settings. Reading them is slow, so they are read only when they could change the
   * match.
   */
  readonly req?: Pick<Request, 'app'> | undefined;
}

export const EXACT_MATCH: MatchOptions = { ignoreCase: false, trailingSlash: false };

/** Whether the host has this setting on, or an app that it is mounted in has. A guard may be in any of them. */
export function hostEnables(req: MatchOptions['req'], setting: 'strict routing' | 'case sensitive routing'): boolean {
  for (let host: Host | undefined = req?.app; host; host = host.parent) if (host.enabled(setting)) return true;
  return false;
}

/** Whether the path ends as it was declared to, or the host's router ignores the difference. */
export function fitsTrailingSlash({ trailingSlash, req }: MatchOptions, declared: boolean): boolean {
  return trailingSlash === declared || !hostEnables(req, 'strict routing');
}

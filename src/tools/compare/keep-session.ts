import { promisify } from 'node:util';
import type { Request } from 'express';
import type { SessionData } from 'express-session';

/**
 * Records the stored session that express-session loads for a request. The returned function restores it if the request
 * has changed or ended it. Otherwise every request after a logout would be a guest's.
 */
export function keepSession(req: Request): () => Promise<void> {
  let loaded: { id: string; json: string } | undefined;
  const set = (value: unknown): void => {
    Object.defineProperty(req, 'session', { value, configurable: true, enumerable: true, writable: true });
    const id = req.sessionID;
    if (value && id && req.sessionStore && req.headers.cookie?.includes(encodeURIComponent(id)))
      loaded = { id, json: JSON.stringify(value) };
  };
  if (req.headers.cookie) Object.defineProperty(req, 'session', { configurable: true, set });
  return async () => {
    if (!loaded) return;
    const store = req.sessionStore;
    // As for express-session, a store may report a missing session as ENOENT.
    const now = await promisify(store.get.bind(store))(loaded.id).catch(() => undefined);
    const before = JSON.parse(loaded.json) as SessionData;
    if (now && dataOf(now) === dataOf(before)) return;
    // Stores expect a live session, whose cookie has a date and a `maxAge`.
    const session = store.createSession({ sessionID: loaded.id } as Request, before);
    await promisify(store.set.bind(store))(loaded.id, session);
  };
}

function dataOf({ cookie: _cookie, ...data }: SessionData): string {
  return JSON.stringify(data);
}

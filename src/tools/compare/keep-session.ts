import { promisify } from 'node:util';
import type { Request } from 'express';
import type { SessionData } from 'express-session';
import { contentOf, LOGIN_KEY } from '../../user/session-data';
import type { Change } from './changes';
import { snapshotOf } from './snapshot';

/** What a request has done to the stored data of its session, without the layer's own record. */
export interface SessionChange extends Change {
  /** The session's id at the start and at the end. */
  readonly ids: readonly string[];
  /** Whether the layer's own record is all that has changed. */
  readonly isBookkeeping: boolean;
}

export const NO_SESSION: SessionChange = { start: {}, end: {}, ids: [], isBookkeeping: false };

/**
 * Records the stored session that express-session loads for a request. The returned function tells what the request has
 * changed, and then restores the session. Otherwise every request after a logout would be a guest's.
 */
export function keepSession(req: Request): () => Promise<SessionChange> {
  let loaded: { id: string; json: string } | undefined;
  const set = (value: unknown): void => {
    Object.defineProperty(req, 'session', { value, configurable: true, enumerable: true, writable: true });
    const id = req.sessionID;
    if (value && id && req.sessionStore && req.headers.cookie?.includes(encodeURIComponent(id)))
      loaded = { id, json: JSON.stringify(value) };
  };
  if (req.headers.cookie) Object.defineProperty(req, 'session', { configurable: true, set });
  return async () => {
    const store = req.sessionStore as Request['sessionStore'] | undefined;
    if (!store || !req.sessionID) return NO_SESSION;
    // As for express-session, a store may report a missing session as ENOENT.
    const read = (id: string): Promise<unknown> => promisify(store.get.bind(store))(id).catch(() => undefined);
    const before = JSON.parse(loaded?.json ?? '{}') as SessionData;
    const stored = await read(req.sessionID);
    const [start, end] = [dataOf(before), dataOf(stored)];
    const isKept = loaded?.id === req.sessionID && Boolean(stored);
    const isUnchanged = isKept && JSON.stringify(start) === JSON.stringify(end);
    if (loaded && !isUnchanged) {
      // Stores expect a live session, whose cookie has a date and a `maxAge`.
      const session = store.createSession({ sessionID: loaded.id } as Request, before);
      await promisify(store.set.bind(store))(loaded.id, session);
    }
    for (const data of [start, end]) Reflect.deleteProperty(data, LOGIN_KEY);
    const isBookkeeping = isKept && !isUnchanged && JSON.stringify(start) === JSON.stringify(end);
    return { start, end, ids: [loaded?.id ?? req.sessionID, req.sessionID], isBookkeeping };
  };
}

function dataOf(session: unknown): Record<string, unknown> {
  return contentOf(snapshotOf(session ?? {}) as Record<string, unknown>);
}

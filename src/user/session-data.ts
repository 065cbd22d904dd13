import { isIdentityId, type IdentityId } from './identity';

export type SessionData = Record<string, unknown>;

/** What the layer keeps in the session at `_piko`. Stored sessions outlive a release, so fields may only be added. */
export interface LoginRecord {
  /** Whose login the other fields are about. */
  id?: IdentityId;
  authKey?: string;
  /** The last activity, in milliseconds since 1970. */
  seen?: number;
  /** Whose data the session still holds, after a login that has lapsed. */
  formerId?: IdentityId;
}

export const LOGIN_KEY = '_piko';
/** Passport's name for it, so that an old login page can make the return trip too. */
export const RETURN_TO = 'returnTo';

export function loginRecordIn(data: SessionData): LoginRecord {
  return data[LOGIN_KEY] ?? {};
}

export function idAt(data: unknown, path: readonly string[]): IdentityId | undefined {
  const value = path.reduce((holder, key) => (holder as SessionData | null | undefined)?.[key], data);
  return isIdentityId(value) ? value : undefined;
}

/** Sets or removes the id. Objects on the way are replaced, because an earlier copy of the session may share them. */
export function setIdAt(data: SessionData, [key, ...rest]: readonly string[], id: IdentityId | undefined): void {
  if (rest.length > 0 && (id !== undefined || key! in data)) {
    setIdAt((data[key!] = { ...(data[key!] as object) }), rest, id);
  } else if (id === undefined) Reflect.deleteProperty(data, key!);
  else data[key!] = id;
}

/** Without `cookie`, which express-session keeps among the data. */
export function contentOf({ cookie, ...content }: SessionData): SessionData {
  return content;
}

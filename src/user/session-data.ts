import { isIdentityId, type IdentityId } from './identity';

export type SessionData = Record<string, unknown>;

/** What the layer keeps in the session at `_piko`. Stored sessions outlive a release, so fields may only be added. */
export interface LoginRecord {
  /** The id of the account that `authKey` and `seen` belong to. */
  id?: IdentityId;
  authKey?: string;
  /** The last activity, in milliseconds since 1970. */
  seen?: number;
  /** The id of the account whose data is still in the session after its login has expired. */
  formerId?: IdentityId;
}

export const LOGIN_KEY = '_piko';
/**
 * The session key of the return URL. It is the key that Passport uses, so the host's login page can redirect back too.
 */
export const RETURN_TO = 'returnTo';

export function loginRecordIn(data: SessionData): LoginRecord {
  return data[LOGIN_KEY] ?? {};
}

export function idAt(data: unknown, path: readonly string[]): IdentityId | undefined {
  const value = path.reduce((holder, key) => (holder as SessionData | null | undefined)?.[key], data);
  return isIdentityId(value) ? value : undefined;
}

/**
 * Sets or removes the id at a path. The objects along the path are copied, because an earlier copy of the session may
 * share them.
 */
export function setIdAt(data: SessionData, [key, ...rest]: readonly string[], id: IdentityId | undefined): void {
  if (rest.length > 0 && (id !== undefined || key! in data)) {
    setIdAt((data[key!] = { ...(data[key!] as object) }), rest, id);
  } else if (id === undefined) Reflect.deleteProperty(data, key!);
  else data[key!] = id;
}

/** Returns a session's data without `cookie`, which express-session keeps in the same object. */
export function contentOf({ cookie, ...content }: SessionData): SessionData {
  return content;
}

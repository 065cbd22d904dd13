const given = new Set<string>();

/** A name that comes from a request could otherwise fill the memory. */
const MOST = 1000;

/** Tells the developer of a likely mistake, once for each `key`. In production it does nothing. */
export function warnOnce(key: string, message: () => string): void {
  if (process.env.NODE_ENV === 'production' || given.has(key) || given.size >= MOST) return;
  given.add(key);
  console.warn(`piko-express: ${message()}`);
}

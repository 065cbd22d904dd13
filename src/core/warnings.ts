const warnedKeys = new Set<string>();

/** The most keys to remember. Keys that come from requests could otherwise fill the memory. */
const MAX_WARNINGS = 1000;

/** Tells the developer of a likely mistake, once for each `key`. In production it does nothing. */
export function warnOnce(key: string, message: () => string): void {
  if (process.env.NODE_ENV === 'production' || warnedKeys.has(key) || warnedKeys.size >= MAX_WARNINGS) return;
  warnedKeys.add(key);
  console.warn(`piko-express: ${message()}`);
}

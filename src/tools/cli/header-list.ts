import { validateHeaderName, validateHeaderValue } from 'node:http';

/** Adds a header under its lower-case name, joined to an earlier one. Returns false for one that cannot be sent. */
export function addHeader(headers: Map<string, string>, name: string, value: string): boolean {
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
  } catch {
    return false;
  }
  const key = name.toLowerCase();
  headers.set(key, headers.has(key) ? `${headers.get(key)}${key === 'cookie' ? ';' : ','} ${value}` : value);
  return true;
}

import { createHash } from 'node:crypto';
import { isMap, isSet, isUint8Array } from 'node:util/types';

/** Copies data as JSON values, so that a later change of the original does not show in the copy. */
export function snapshotOf(data: unknown): unknown {
  const json = JSON.stringify(data, function (this: Record<string, unknown>, key, value: unknown): unknown {
    const original = this[key];
    if (isUint8Array(original)) return `(${original.length} bytes, ${digestOf(original)})`;
    if (isMap(value)) return Object.fromEntries(value);
    if (isSet(value)) return [...value];
    return typeof value === 'bigint' ? String(value) : value;
  }) as string | undefined;
  return json === undefined ? undefined : JSON.parse(json);
}

export function digestOf(data: string | Uint8Array): string {
  return createHash('sha256').update(data).digest('hex').slice(0, 12);
}

import type { MessageParams } from './i18n';

const PLACEHOLDER = /\{([^{}]+)\}/g;

/** Fills each `{name}` that has a parameter, once. */
export function fill(message: string, params: MessageParams): string {
  if (!message.includes('{')) return message;
  return message.replace(PLACEHOLDER, (whole, name: string) =>
    Object.hasOwn(params, name) ? print(params[name]) : whole,
  );
}

/**
 * Fills, in a message of the host's, each `{name}` that the source sentence has. i18next's `t()` does not know that
 * syntax.
 */
export function fillSourcePlaceholders(source: string, message: string, params: MessageParams): string {
  if (!source.includes('{')) return message;
  const isInSource = (name: string): boolean => source.includes(`{${name}}`) && !source.includes(`{{${name}}}`);
  return fill(message, Object.fromEntries(Object.entries(params).filter(([name]) => isInSource(name))));
}

function print(value: unknown): string {
  // eslint-disable-next-line @typescript-eslint/no-base-to-string -- a message prints whatever it is given
  return String(value ?? '');
}

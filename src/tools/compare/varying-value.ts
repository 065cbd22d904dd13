// Decides whether a new value may stand where the two old answers had different values.

/** What the two old answers had at one place. */
export type Seen = readonly [before: string, again: string];

export const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/i;
export const JWT = /eyJ[\w-]+\.eyJ[\w-]+\.[\w-]*/;
export const TIME = /(?:\d{4}-\d\d-\d\dT)?\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)?/;

export const whole = ({ source, flags }: RegExp): RegExp => new RegExp(`^(?:${source})$`, flags);

/** If both old values have the first form, the new one must have the second. */
const FORMS: readonly (readonly [old: RegExp, now: RegExp])[] = [
  [whole(UUID), whole(UUID)],
  [whole(JWT), whole(JWT)],
  [whole(TIME), whole(TIME)],
  // A short hexadecimal token can have only digits by chance.
  [/^-?[\d.]+$/, /^[\da-f.+-]+$/i],
  [/^[\da-f]{8,}$/i, /^[\da-f]+$/i],
  [/^(?=\S*\d)\S+$/, /^\S+$/],
];
/** What JavaScript writes in place of a value that is missing. */
const MISSING = /\b(?:undefined|null|NaN|Invalid Date)\b|\[object \w+\]/;
/** Such a value is no secret, and a reader needs to see it. */
export const ONLY_MISSING = whole(MISSING);
const MIN_TOKEN_LENGTH = 16;
const TIME_ONLY = whole(TIME);
/** Two old times are readings of a clock if the second is at most this much later. */
const MAX_ROUND_MS = 10_000;
const CLOCK_SLACK_MS = 60_000;
const MAX_COUNTER_STEP = 100n;

/** Whether the value is of the same sort as the old ones: present, in their form, and near them if they are a clock. */
export function fits(value: string, seen: Seen): boolean {
  if (seen.includes(value)) return true;
  if (value === '' || hasLostValue(value, seen)) return false;
  if (FORMS.some(([old, now]) => seen.every((each) => old.test(each)) && !now.test(value))) return false;
  return hasSimilarLength(value, seen) && followsClock(value, seen) && followsCounter(value, seen);
}

export function hasLostValue(value: string, seen: Seen): boolean {
  return MISSING.test(value) && !seen.some((each) => MISSING.test(each));
}

/** A long token keeps its length, roughly. A fraction or a sentence does not. */
function hasSimilarLength(value: string, seen: Seen): boolean {
  const lengths = seen.map(({ length }) => length);
  const [shortest, longest] = [Math.min(...lengths), Math.max(...lengths)];
  if (shortest < MIN_TOKEN_LENGTH || seen.some((each) => /\s|^-?\d+\.\d/.test(each))) return true;
  return value.length >= shortest / 2 && value.length <= longest * 2;
}

/** The new answer was sent between the old ones, so a time that is an hour off, or in another unit, is not noise. */
function followsClock(value: string, [before, again]: Seen): boolean {
  const step = timeOf(again) - timeOf(before);
  if (!(step > 0 && step <= MAX_ROUND_MS)) return true;
  const isInMs = (text: string): boolean => /^\d{13}/.test(text);
  return isInMs(value) === isInMs(before) && Math.abs(timeOf(value) - timeOf(before)) <= CLOCK_SLACK_MS;
}

/** Reads an ISO time, a time of day, or seconds or milliseconds since 1970. Anything else is NaN. */
function timeOf(text: string): number {
  if (/^\d{10}(\.\d+)?$/.test(text)) return Number(text) * 1000;
  if (/^\d{13}(\.\d+)?$/.test(text)) return Number(text);
  if (!TIME_ONLY.test(text)) return NaN;
  return Date.parse(text.includes('T') ? text : `1970-01-01T${text.replace(/^\d:/, '0$&')}`);
}

/** A rising id that is too long for a JavaScript number must lie between the old ones, or it has been rounded. */
function followsCounter(value: string, seen: Seen): boolean {
  if (![value, ...seen].every((each) => /^\d{16,}$/.test(each))) return true;
  const [before, after, again] = [BigInt(seen[0]), BigInt(value), BigInt(seen[1])];
  return again < before || again - before > MAX_COUNTER_STEP || (before < after && after < again);
}

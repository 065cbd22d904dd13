import { unescape } from 'node:querystring';
import { secretParams } from '../../rest/secret-params';
import type { Round } from './differences';
import { HIDDEN } from './noise';
import { ONLY_MISSING } from './varying-value';

const SECRET_NAME =
  /token|secret|passw|[cx]srf|jwt|cookie|authorization|credential|signature|session[-_]?id|(api|private|access|signing|encryption|master|license)[-_]?key|passphrase|passcode|nonce|^(sid|sig|auth|key|pass|pwd|pin|otp)$/i;
/** The shortest secret to search for. A shorter value, as in `lang=en`, would be found all over a page. */
const MIN_LENGTH = 6;
const PARAMETER = /(?<=[?&#;])([^\s=?&#;"'<>]+)=([^\s&#"'<>]+)/g;
const FIELD = /(?<![\w-])([\w-]+)(["']?\s*[:=]\s*["'])([^"'\n]+)/g;
/** A number after a name, as in JSON inside a page, or any value after `name=`, as in a connection string. */
const BARE_FIELD = /(?<![\w-])([\w-]+)(["']?\s*:\s*(?=\d)|=)([^\s"'<>&,;}]+)/g;
/** The password in `postgres://app:password@host`. It may have an `@` of its own. */
const URL_PASSWORD = /(:\/\/[^\s/:"'<>]*:)[^\s/"<>]+(?=@)/g;
const PRIVATE_KEY = /(-----BEGIN [A-Z ]*PRIVATE KEY-----)[^]*?(?=-----END|$)/g;
const TAG = /<(?:input|meta)\b[^<>]*>/gi;
const WORD = /[\w+~-]{20,}/g;

/** A UUID or an ObjectId, which a reader needs in order to find the record. */
const RECORD_ID = /^([\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|[\da-f]{24})$/i;

export const isSecret = (name: string): boolean =>
  SECRET_NAME.test(name) || secretParams.has(name.replace(/\[.*/s, ''));

/**
 * Whether a header's value must be hidden. `set-cookie` is already cut to names and attributes, and
 * `access-control-allow-credentials` holds no secret.
 */
const isSecretHeader = (name: string): boolean => isSecret(name) && !/^(set-cookie$|access-control-)/.test(name);

/** Makes a function that takes cookies and tokens out of what a result says about a round. */
export function hideSecrets(round: Round): <T>(value: T, where?: string) => T {
  const known = [...new Set(secretsOf(round).flatMap(spellingsOf))]
    .filter((secret) => secret.length >= MIN_LENGTH && !ONLY_MISSING.test(secret))
    .sort((a, b) => b.length - a.length);
  const inText = (text: string): string =>
    known
      .reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text)
      .replace(PRIVATE_KEY, `$1${HIDDEN}`)
      .replace(URL_PASSWORD, `$1${HIDDEN}`)
      .replace(PARAMETER, (all, name: string, value: string) =>
        isSecret(unescape(name)) || parametersOf(unescape(value)).length > 0 ? `${name}=${HIDDEN}` : all,
      )
      .replace(FIELD, (all, name: string, between: string) => (isSecret(name) ? name + between + HIDDEN : all))
      .replace(BARE_FIELD, (all, name: string, between: string, value: string) =>
        isSecret(name) && !ONLY_MISSING.test(value) ? name + between + HIDDEN : all,
      )
      .replace(TAG, (tag) =>
        isSecret(/\bname=["']?([^\s"'>]*)/.exec(tag)?.[1] ?? '')
          ? tag.replace(/\b((?:value|content)=["']?)[^\s"'>]+/, `$1${HIDDEN}`)
          : tag,
      )
      .replace(WORD, (word) => (looksRandom(word) && !RECORD_ID.test(word) ? HIDDEN : word));
  const hide = (value: unknown, isUnderSecret: boolean): unknown => {
    if (typeof value === 'string') return isUnderSecret && value ? HIDDEN : inText(value);
    if (typeof value === 'number') return isUnderSecret || known.includes(String(value)) ? HIDDEN : value;
    if (Array.isArray(value)) return value.map((each) => hide(each, isUnderSecret));
    if (typeof value !== 'object' || value === null) return value;
    const entries = Object.entries(value);
    return Object.fromEntries(entries.map(([key, each]) => [inText(key), hide(each, isUnderSecret || isSecret(key))]));
  };
  const isSecretPlace = (where: string): boolean =>
    where.startsWith('header ')
      ? isSecretHeader(where.slice('header '.length))
      : where.split('.').slice(1).some(isSecret);
  return <T>(value: T, where = '') => hide(value, isSecretPlace(where)) as T;
}

function secretsOf({ sent, before, after, again }: Round): string[] {
  const valueOf = (pair: string): string => pair.slice(pair.indexOf('=') + 1).trim();
  const given = sent.flatMap(({ url, headers, body = '' }) => [
    ...parametersOf(url),
    ...fieldsOf(body.toString()),
    ...Object.entries(headers).flatMap(([name, value]) => {
      const values = isSecret(name) ? [value].flat() : [];
      return values.flatMap((each) => (name === 'cookie' ? each.split(';').map(valueOf) : each.replace(/^\w+ +/, '')));
    }),
  ]);
  const cookies = [before, after, again].flatMap(({ headers }) => headers['set-cookie'] ?? []);
  return [...given, ...cookies.map((header) => valueOf(header.split(';')[0]!))];
}

function parametersOf(url: string): string[] {
  return [...url.matchAll(PARAMETER)].filter(([, name]) => isSecret(unescape(name!))).map(([, , value]) => value!);
}

/** The passwords and tokens in a form or in JSON. */
function fieldsOf(body: string): string[] {
  const inForm = parametersOf(`?${body}`).flatMap((value) => [value, value.replaceAll('+', ' ')]);
  const fields = [...body.matchAll(FIELD), ...body.matchAll(BARE_FIELD)];
  return [...inForm, ...fields.filter(([, name]) => isSecret(name!)).map(([, , , value]) => value!)];
}

/**
 * The forms in which a secret may appear. A signed cookie is `s:<value>.<signature>`, and its value alone is the
 * session's id.
 */
function spellingsOf(secret: string): string[] {
  const plain = unescape(secret);
  return [secret, plain, encodeURIComponent(plain), /^s:(.*)\./s.exec(plain)?.[1] ?? plain];
}

/**
 * Whether a word looks like a token. Tokens often switch between digits, capitals and small letters; words and slugs
 * seldom do.
 */
function looksRandom(word: string): boolean {
  const changes = word.match(/\d(?=[a-z])|[a-z](?=\d)/gi)?.length ?? 0;
  const capitals = word.match(/[a-z](?=[A-Z])|[A-Z](?=[A-Z][a-z])/g)?.length ?? 0;
  return changes + capitals >= Math.max(6, word.length / 5);
}

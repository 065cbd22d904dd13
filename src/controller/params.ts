import type { StandardSchemaV1 } from '@standard-schema/spec';
import { MemberMetadata } from '../core/metadata';
import { andThen, type MaybePromise } from '../core/maybe-promise';
import { HttpException } from '../http/exception';
import { shapeLike, shapeField } from '../http/fields';
import { garbledNames, malformedQuery, nestQuery, rootOf, type QueryParams } from '../http/query';
import { changesOf, routingOf, scopeOf, type PikoRequest } from '../http/request';
import { queryOf } from '../http/uri';
import { CASTS, EXPECTED, FALSE_WORDS, isScalar, parseType, INVALID } from '../model/cast';
import { check, isSchema, keysOf, validateFields } from '../model/schema';
import type { ActionDecorator } from './params-types';

/** The type of a parameter. With `?` it may be left out. */
export type ParamType = `${'int' | 'float' | 'bool' | 'string'}${'' | '?'}`;

/** A type or a Standard Schema for each parameter, or one Standard Schema for them all. */
export type ParamsSpec = Readonly<Record<string, ParamType | StandardSchemaV1>> | StandardSchemaV1;

/** Parameters by action id, for `static params`. */
export type ActionParams = Readonly<Record<string, ParamsSpec>>;

export const decoratedParams = new MemberMetadata<ParamsSpec>();

/**
 * Casts and checks an action's parameters. One that is missing or ill-typed is a 400 that names it.
 * An action whose argument has other types does not compile.
 *
 * @example
 * \@Params({ id: 'int', page: 'int?' })
 * viewAction({ id, page = 1 }: { id: number; page?: number }) {}
 */
export function Params<const Spec extends ParamsSpec>(spec: Spec): ActionDecorator<Spec> {
  return (target: unknown, member: string | symbol | ClassMethodDecoratorContext) =>
    decoratedParams.record(target, member, spec);
}

type Values = Record<string, unknown>;
type Apply = (values: Values, sources: Sources) => MaybePromise<void>;

/** Where a request's parameters come from. It is read once for all of them. */
interface Sources {
  readonly params: Readonly<Values>;
  readonly query: QueryParams;
  /** The names in `query` whose values were not sent in UTF-8. */
  readonly garbled: readonly string[];
}

const TYPE_NAMES = ['int', 'float', 'bool', 'string'] as const;
const TRUE_WORDS = new Set(['1', 'true', 'on', 'yes', 'y']);

/** The path's parameters, and the query's as single strings. */
export function gatherParams(request: PikoRequest): Values {
  return mergeSources(sourcesOf(request));
}

/** Like `gatherParams`, but a query that it refuses fails only an action that reads from the query. */
export function gatherParamsLeniently(request: PikoRequest): Values {
  try {
    return gatherParams(request);
  } catch (error) {
    const refuse = (): never => {
      throw error;
    };
    // `then` is read to tell whether a value is a promise.
    const isKnown = (params: Values, name: string | symbol): boolean => name in params || name === 'then';
    return new Proxy<Values>(
      { ...routingOf(request)!.params },
      {
        get: (params, name) => (isKnown(params, name) ? params[name as string] : refuse()),
        has: (params, name) => name in params || refuse(),
        getOwnPropertyDescriptor: (params, name) => Reflect.getOwnPropertyDescriptor(params, name) ?? refuse(),
        ownKeys: refuse,
      },
    );
  }
}

function sourcesOf(request: PikoRequest): Sources {
  const { params } = routingOf(request)!;
  const query = request.getQueryParams();
  const changes = changesOf(request);
  if (changes.query || Object.keys(query).length === 0) return { params, query, garbled: [] };
  const text = changes.uri?.getQuery() ?? queryOf(scopeOf(request).req.url);
  const garbled = garbledNames(query, text).filter((name) => !Object.hasOwn(params, name));
  return { params, query, garbled };
}

function mergeSources({ params, query, garbled }: Sources): Values {
  const values: Values = { ...params };
  for (const name of Object.keys(query)) {
    const value = query[name];
    if (name !== '__proto__' && !Object.hasOwn(params, name))
      values[name] = Array.isArray(value) ? value.at(-1) : value;
  }
  // Only reading a garbled value is an error. Links often carry one that the action never uses, such as `utm_campaign`.
  for (const name of garbled) {
    Object.defineProperty(values, name, {
      get: () => refuseGarbled(name),
      set: (value: unknown) => void Object.defineProperty(values, name, { value, writable: true }),
    });
  }
  return values;
}

function refuseGarbled(name: string): never {
  throw malformedQuery(`has a value of "${name.slice(0, 40)}" that is not in UTF-8. It may be in Windows-1252`);
}

/** Compiles the function that gathers an action's argument from a request, and checks it. */
export function compileParams(spec: ParamsSpec, owner: string): (request: PikoRequest) => MaybePromise<Values> {
  const appliers = isSchema(spec)
    ? [wholeSchema(spec)]
    : Object.entries(spec).map(([name, type]) => (isSchema(type) ? oneSchema(name, type) : oneType(name, type, owner)));
  return (request) => {
    const sources = sourcesOf(request);
    const values = mergeSources(sources);
    let done: MaybePromise<void> = undefined;
    for (const apply of appliers) done = andThen(done, () => apply(values, sources));
    return andThen(done, () => values);
  };
}

function oneType(name: string, declared: unknown, owner: string): Apply {
  const type = parseType(declared, TYPE_NAMES, `the parameter "${name}" of ${owner}`);
  return (values) => {
    const input = Object.hasOwn(values, name) ? values[name] : undefined;
    if (input === undefined || input === null || (input === '' && type.name !== 'string')) {
      if (!type.optional) throw badParameter(`The parameter "${name}" is missing.`);
      if (input !== undefined) values[name] = undefined;
      return;
    }
    const value = type.name === 'bool' && isUnknownWord(input) ? INVALID : CASTS[type.name](input);
    if (value === INVALID) throw badParameter(`The parameter "${name}" must be ${EXPECTED[type.name]}.`);
    values[name] = value;
  };
}

/** A form's checkbox may send any word for "yes", but in a URL an unknown word is a mistake. */
function isUnknownWord(input: unknown): boolean {
  if (typeof input !== 'string') return false;
  const word = input.trim().toLowerCase();
  return !FALSE_WORDS.has(word) && !TRUE_WORDS.has(word);
}

/** A schema gets a repeated parameter as a list, and one with brackets nested. */
function oneSchema(name: string, schema: StandardSchemaV1): Apply {
  const isOwn = (key: string): boolean => key === name || key.startsWith(`${name}[`);
  return (values, sources) => {
    const { params } = sources;
    sources.garbled.filter(isOwn).forEach(refuseGarbled);
    const own = Object.entries(sources.query).filter(([key]) => isOwn(key));
    // A name with brackets of its own is taken as it is spelled.
    const query = name.includes('[') ? Object.fromEntries(own) : nestQuery(Object.fromEntries(own));
    const read = (like: unknown): unknown => shapeField(Object.hasOwn(params, name) ? params : query, name, like);
    return andThen(validateFields(schema, read), (result) => {
      values[name] = valueOf(result, name);
      refuseUnwrapped(sources, values, name);
    });
  };
}

function wholeSchema(schema: StandardSchemaV1): Apply {
  return (values, sources) => {
    const { params, query, garbled } = sources;
    const nested = nestQuery(query);
    // A schema may also name a parameter as it is spelled. It finds both forms, but a strict one is offered each alone.
    const spelled = Object.entries(query).filter(([name]) => name.includes('['));
    const hidden = Object.fromEntries(spelled.map(([name, value]) => [name, { value }]));
    const read = (like: unknown): Values =>
      Object.defineProperties({ ...(shapeLike(nested, like) as Values), ...params }, hidden);
    const checked = andThen(validateFields(schema, read), (result) => {
      if (!result.issues || spelled.length === 0) return result;
      const flat = check(schema, { ...query, ...params });
      // One that has dropped the brackets unread would hide what is wrong with them.
      return andThen(flat, (other) => (!other.issues && spelled.some(isKeptIn, other.value) ? other : result));
    });
    return andThen(checked, (result) => {
      const output = valueOf(result);
      for (const name of Object.keys(values)) Reflect.deleteProperty(values, name);
      Object.assign(values, output);
      garbled
        .filter((name) => Object.hasOwn(values, name) || Object.hasOwn(values, rootOf(name)))
        .forEach(refuseGarbled);
      for (const name of Object.keys(nested)) refuseUnwrapped(sources, values, name);
    });
  };
}

/** A schema that coerces makes 7 of `id[]=7`, where a guard has seen no `id`. */
function refuseUnwrapped({ params, query }: Sources, values: Values, name: string): void {
  if (!isScalar(values[name]) || Object.hasOwn(params, name)) return;
  if (Object.keys(query).some((key) => key.startsWith(`${name}[`)))
    throw badParameter(`The parameter "${name}" is a single value, and takes no brackets.`);
}

function isKeptIn(this: unknown, [name]: [string, unknown]): boolean {
  return Object.hasOwn(Object(this) as object, name);
}

function valueOf(result: StandardSchemaV1.Result<unknown>, name?: string): unknown {
  if (!result.issues) return result.value;
  const sentences = result.issues.map((issue) => {
    const { message } = issue;
    const keys = keysOf(issue);
    const where = (name === undefined ? keys : [name, ...keys]).join('.');
    return where ? `The parameter "${where}" is invalid: ${message}` : `The parameters are invalid: ${message}`;
  });
  throw badParameter(sentences.join('; '));
}

export function badParameter(message: string): HttpException {
  return new HttpException(400, message, { code: 'E_INVALID_PARAMETER' });
}

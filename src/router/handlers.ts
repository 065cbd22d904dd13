// The types that check an application's handler names. Until `piko types` has listed the names, they accept any string.
import type { UrlParams, UrlValue } from './build-url';

/**
 * Filled in by the file that `piko types` writes: for each handler, the parameters of each of its paths.
 *
 * @example 'blog/post/view': ['id'] | ['year', 'slug'];
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface Handlers {}

export type IfDeclared<Then, Otherwise> = [keyof Handlers] extends [never] ? Otherwise : Then;

/** The name of an action, such as `blog/post/view`. Any string, until `piko types` has listed them. */
export type Handler = IfDeclared<Exclude<keyof Handlers, `${string}:${string}`>, string>;

/** The target of a route: an action's name, or a dynamic handler such as `blog/post/:action`. */
export type RouteHandler = IfDeclared<keyof Handlers, string>;

type Nothing = Record<never, never>;
type WithoutLeadingSlash<H> = H extends `/${infer Name}` ? Name : H;

/**
 * The type that a handler argument `H` must have. It accepts the known names. It also accepts `H` if that is not a
 * literal type, is the root, or is a known name after a slash. The union is inside the condition, because one around it
 * would be rebuilt for each call, which is slow with many names.
 */
export type Checked<H extends string, Known = Handler> = IfDeclared<
  H extends Known
    ? Known
    : Nothing extends Record<H, true>
      ? H
      : WithoutLeadingSlash<H> extends Known | ''
        ? H | Known
        : Known,
  string
>;

type OnePath<Names, Value> = Names extends string[] ? Record<Names[number], Value> : never;

/**
 * A function that takes the parameters of any one of a handler's paths. As an argument's type, they are intersected, so
 * a union of handlers needs the parameters of them all.
 */
type ParamsConsumer<H, Value> = H extends keyof Handlers
  ? (params: OnePath<Handlers[H], Value>) => void
  : (params: Nothing) => void;

type PathParams<H, Value> =
  ParamsConsumer<WithoutLeadingSlash<H>, Value> extends (params: infer Params) => void ? Params : never;

type Arguments<Path, Others, Rest extends unknown[]> = Nothing extends Path
  ? [params?: (Path & Others) | undefined, ...Rest]
  : [params: Path & Others, ...Rest];

/** The arguments of `getUrl` after the handler. */
export type UrlArguments<H> = IfDeclared<
  Arguments<PathParams<H, NonNullable<UrlValue>>, UrlParams, [absolute?: boolean | undefined]>,
  [params?: UrlParams | undefined, absolute?: boolean | undefined]
>;

/** The arguments of `forward` after the handler. */
export type ForwardArguments<H> = IfDeclared<
  Arguments<PathParams<H, NonNullable<unknown>>, Record<string, unknown>, []>,
  [params?: Record<string, unknown> | undefined]
>;

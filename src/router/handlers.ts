// What the compiler knows of an application's handlers. Until `piko types` has told it, any string will do.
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

/** What a route may lead to: also a dynamic handler. */
export type RouteHandler = IfDeclared<keyof Handlers, string>;

type Nothing = Record<never, never>;
type WithoutLeadingSlash<H> = H extends `/${infer Name}` ? Name : H;

/**
 * The known names, and `H` if it is no literal and cannot be judged, is the root, or is one of them after a slash.
 * A union around the whole would be built anew for each call, which is slow with many names.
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

/** The parameters of any one path. As an argument's type, so that a union of handlers needs those of them all. */
type ParamsConsumer<H, Value> = H extends keyof Handlers
  ? (params: OnePath<Handlers[H], Value>) => void
  : (params: Nothing) => void;

type PathParams<H, Value> =
  ParamsConsumer<WithoutLeadingSlash<H>, Value> extends (params: infer Params) => void ? Params : never;

type Arguments<Path, Others, Rest extends unknown[]> = Nothing extends Path
  ? [params?: (Path & Others) | undefined, ...Rest]
  : [params: Path & Others, ...Rest];

/** What follows the handler in `getUrl`. */
export type UrlArguments<H> = IfDeclared<
  Arguments<PathParams<H, NonNullable<UrlValue>>, UrlParams, [absolute?: boolean | undefined]>,
  [params?: UrlParams | undefined, absolute?: boolean | undefined]
>;

/** What follows the handler in `forward`. */
export type ForwardArguments<H> = IfDeclared<
  Arguments<PathParams<H, NonNullable<unknown>>, Record<string, unknown>, []>,
  [params?: Record<string, unknown> | undefined]
>;

/** A request to compare. Of a whole URL, only the path and the query are used. */
export interface ComparedRequest {
  /** `GET` by default. */
  method?: string | undefined;
  /** A path with its query. */
  url: string;
  /** Its own headers. */
  headers?: Readonly<Record<string, string | readonly string[]>> | undefined;
  /** A string or bytes are sent as they are. Anything else is JSON, or a form if `Content-Type` says so. */
  body?: unknown;
}

/** The headers that sign a user in, or a function that gets the loopback server's origin and gives them. */
export type ComparedUser =
  | NonNullable<ComparedRequest['headers']>
  | ((origin: string) => NonNullable<ComparedRequest['headers']> | Promise<NonNullable<ComparedRequest['headers']>>);

/** A Sequelize instance. Its type is not imported, so an app without Sequelize compiles too. */
export interface ComparedDatabase {
  getDialect(): string;
  getQueryInterface(): object;
}

/** The options of `compareRoutes`. */
export interface CompareOptions {
  /** A string is `'/path'` or `'POST /path'`. By default, one for each Express route that has moved. */
  requests?: readonly (string | ComparedRequest)[] | undefined;
  /** Added to each request. A request's own header of the same name wins. */
  headers?: ComparedRequest['headers'] | undefined;
  /** Without it, only GET and HEAD are sent. */
  writes?: boolean | undefined;
  /** Runs before each send, and is waited for. */
  reset?: (() => unknown) | undefined;
  /** Each `where` to leave out, with all below it. `*` stands for one key: `body.items.*.seenAt`. */
  ignore?: readonly string[] | undefined;
  /** By name. Each request is sent as each of them, and as a guest. */
  users?: Readonly<Record<string, ComparedUser>> | undefined;
  /** What each send changes in its tables is compared. */
  db?: ComparedDatabase | undefined;
  /** Reads any other data that a route may change, such as a fake mailer's outbox. What each send changes is compared. */
  state?: (() => unknown) | undefined;
  /** Routes that are never sent a request, such as `'GET /auth/:provider/callback'`. They are listed as unproven. */
  skip?: readonly string[] | undefined;
}

/** One way in which the layer answers otherwise than the old route. */
export interface Difference {
  /** The request's method. */
  method: string;
  /** Its path and query, with tokens hidden. */
  url: string;
  /** Whether the request was sent with its cookies, keys and tokens taken off. */
  guest: boolean;
  /** Which of `users` sent it. Absent for a guest, and without that option. */
  user?: string;
  /**
   * In the answer: `status`, `header location`, `body.items.0.price` for JSON, or `body`. Among the effects:
   * `db.<table>.<key>.<column>`, `state.outbox.0.to`, `session.<key>` or `calls.0.path`.
   */
  where: string;
  /** What the old route gave. For `body`, the lines that differ, as one string. `undefined` stands for what is absent. */
  before: unknown;
  /** What the layer gave. */
  after: unknown;
}

/** A moved route for which no request has reached the action and succeeded. */
export interface UnprovenRoute {
  /** In capitals; `ALL` for any. */
  method: string;
  /** The route's pattern, with its mount paths. */
  path: string;
  /** Why, in words for a person. */
  reason: string;
}

/** A route that has made HTTP requests to another host during the comparison. */
export interface OutgoingCall {
  /** Such as `GET /auth/:provider/callback`, as `skip` takes it. */
  route: string;
  /** With its port, unless that is the default one. */
  host: string;
}

/** What `compareRoutes` has found. */
export interface Comparison {
  /** Whether there are no differences. It says nothing of the unproven routes. */
  same: boolean;
  /** Whether there are no differences, no route is unproven, and at least one route was compared. */
  proven: boolean;
  /** In the order of the requests. */
  differences: Difference[];
  /** The moved routes that the requests say nothing about. */
  unproven: UnprovenRoute[];
  /** Each route and host once. */
  calls: OutgoingCall[];
}

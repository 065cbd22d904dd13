import { DataReader, withoutSessions, type Data } from './data';
import type { Round } from './differences';
import { asGuest, hasCredentials } from './guest';
import type { Loopback, ObservedReply } from './loopback';
import { isRead, readHeaders, type Outgoing } from './request';
import type { CompareOptions } from './types';
import { Logins } from './users';

/** Who a request is sent as. With neither field, it is sent as it was given. */
export interface Sender {
  readonly guest?: true;
  readonly user?: string;
}

/** One send: the reply, and the data before and after it. */
export interface Send extends ObservedReply {
  readonly start: Data;
  readonly end: Data;
}

export interface ObservedRound extends Round {
  readonly before: Send;
  readonly after: Send;
  readonly again: Send;
}

type Options = Omit<CompareOptions, 'requests'>;

/** Sends a request to the old code, to the new, and to the old again. */
export class RoundSender {
  readonly #logins: Logins;
  readonly #data: DataReader;

  constructor(
    private readonly loopback: Loopback,
    private readonly options: Options,
  ) {
    this.#logins = new Logins(options.users ?? {}, loopback.origin);
    this.#data = new DataReader(options);
  }

  /** Those who send a request. A guest is the last. */
  sendersOf(request: Outgoing): Sender[] {
    const users = Object.keys(this.options.users ?? {}).map((user) => ({ user }));
    if (hasCredentials(this.#withHeaders(request))) return [{}, ...users, { guest: true }];
    return users.length > 0 ? [...users, { guest: true }] : [{}];
  }

  async send(given: Outgoing, { guest, user }: Sender): Promise<ObservedRound> {
    const { reset } = this.options;
    const sent: Outgoing[] = [];
    const send = async (isOn: boolean): Promise<Send> => {
      await reset?.();
      // The headers are read after `reset`, which may have signed in again.
      const request = user === undefined ? this.#withHeaders(given) : await this.#asUser(given, user);
      sent.push(request);
      const start = await this.#data.read();
      let end = start;
      const settle = async (): Promise<void> => void (end = await this.#data.readSettled());
      const reply = await this.loopback.send(guest ? asGuest(request) : request, isOn, settle);
      if (reset || !isRead(request.method)) this.#logins.forget();
      const { ids } = reply.session;
      return { ...reply, start: withoutSessions(start, ids), end: withoutSessions(end, ids) };
    };
    const [before, after, again] = [await send(false), await send(true), await send(false)];
    return { request: given, sent, before, after: withoutRenewal(after, before), again };
  }

  #withHeaders(request: Outgoing): Outgoing {
    return { ...request, headers: { ...readHeaders(this.options.headers), ...request.headers } };
  }

  async #asUser(request: Outgoing, user: string): Promise<Outgoing> {
    // A recorded request may be signed in as someone else.
    const { cookie: _cookie, authorization: _authorization, ...headers } = this.#withHeaders(request).headers;
    return { ...request, headers: { ...headers, ...(await this.#logins.headersOf(user)) } };
  }
}

/**
 * Removes the session's cookie from the new answer if only the layer's own record has caused it. express-session sends a
 * cookie with a `maxAge` again whenever the session has changed.
 */
function withoutRenewal(after: Send, before: Send): Send {
  const renews = (cookie: string, { session }: Send): boolean =>
    session.ids.some((id) => cookie.includes(encodeURIComponent(id)));
  const { 'set-cookie': cookies, ...headers } = after.headers;
  if (!after.session.isBookkeeping || before.headers['set-cookie']?.some((cookie) => renews(cookie, before)))
    return after;
  const others = cookies?.filter((cookie) => !renews(cookie, after)) ?? [];
  return { ...after, headers: others.length > 0 ? { ...headers, 'set-cookie': others } : headers };
}

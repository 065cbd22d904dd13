import { createHash } from 'node:crypto';
import { nameOf, type HostMap } from './host-map';
import type { Outgoing } from './request';

/** With a limit, how many requests are sent in all on the mere chance that their paths are rewritten. */
const MAX_SPECULATIVE = 500;

/** Picks the requests that are worth sending. */
export class Selection {
  readonly #seen = new Set<string>();
  readonly #counts = new Map<string, number>();
  #speculative = 0;

  constructor(
    private readonly map: HostMap,
    private readonly limit: number,
  ) {}

  admits(request: Outgoing): boolean {
    const { method, path } = request;
    const route = this.map.expected(method, path);
    if (route) return route.hasOld !== false && this.#take(`${method} ${nameOf(route)}`, request);
    if (!this.map.mayHideOwner(path)) return false;
    // The route is unknown until the request is sent, so requests that look alike share a limit.
    const guess = this.map.guessed(method, path);
    if (guess) return this.#take(`${method} ${guess}`, request);
    if (this.limit < Infinity && this.#speculative >= MAX_SPECULATIVE) return false;
    const segments = path.replace(/\d+/g, '0').split('/');
    const folder = segments.slice(1, Math.min(3, Math.max(2, segments.length - 1))).join('/');
    const isTaken = this.#take(`${method} ${folder} ${segments.length}`, request);
    if (isTaken) this.#speculative++;
    return isTaken;
  }

  #isNew({ method, url, headers, body }: Outgoing): boolean {
    const hash = createHash('sha1').update(JSON.stringify([method, url, Object.entries(headers).sort()]));
    const key = hash.update(body ?? '').digest('base64');
    return !this.#seen.has(key) && Boolean(this.#seen.add(key));
  }

  #take(group: string, request: Outgoing): boolean {
    const count = this.#counts.get(group) ?? 0;
    if (count >= this.limit || !this.#isNew(request)) return false;
    this.#counts.set(group, count + 1);
    return true;
  }
}

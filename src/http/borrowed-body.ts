import { finished, Readable } from 'node:stream';
import type { Request } from 'express';
import type { RequestScope } from '../core/scope';
import { malformed } from './body-limits';

/**
 * A stream of a request's body that puts what it has read back into `req`, so that a parser of the host's still finds
 * the body as it came. Past `keepUpTo` bytes, or beside another reader, the body is used up, and `onSpent` is told.
 */
export function borrowBody({ req, res }: RequestScope, keepUpTo: number, onSpent: () => void): Readable {
  let kept: Buffer[] | undefined = req.listenerCount('data') > 0 || req.readableEncoding ? undefined : [];
  let [size, isWanted, isReturned] = [0, false, false];

  const isEmpty = (): boolean => hasArrived(req) && req.readableLength === 0;

  function pull(): void {
    while (isWanted && !isReturned && !isEmpty()) {
      const chunk = req.read() as Buffer | null;
      if (!chunk) break;
      if ((size += chunk.length) > keepUpTo) kept = undefined;
      kept?.push(chunk);
      isWanted = copy.push(chunk);
    }
    if (isReturned || !isEmpty()) return;
    giveBack();
    copy.push(null);
  }

  /** Within the tick of the last read, since nothing can be put back once `end` has been emitted. */
  function giveBack(): void {
    if (isReturned) return;
    isReturned = true;
    req.off('readable', pull);
    for (const stop of stops) stop();
    if (kept) return req.unshift(Buffer.concat(kept.splice(0)));
    onSpent();
    req.resume();
  }

  const copy: Readable = new Readable({
    read() {
      isWanted = true;
      pull();
      // Not sooner: a listener would end a stream that has arrived empty.
      if (!isReturned && !req.listeners('readable').includes(pull)) req.on('readable', pull);
    },
    destroy(error, done) {
      giveBack();
      done(error);
    },
  });
  const cutOff = (): void => void copy.destroy(malformed('the client hung up.'));
  // Once it has answered, Node no longer tells a request that its client has left.
  const stops = [finished(req, cutOff), finished(res, () => void (hasArrived(req) || cutOff()))];
  // Its reader sees the error, and one that has not begun must not end the process.
  return copy.on('error', () => undefined);
}

/** No public field tells of the last byte before `end` does; `req.complete` is untrue in serverless adapters. */
function hasArrived(req: Request): boolean {
  return (req as Request & { _readableState: { ended: boolean } })._readableState.ended;
}

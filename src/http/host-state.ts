import { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Response } from 'express';
import type { RequestScope } from '../core/scope';

type Fields = Record<string, unknown>;

let nodeFields: Set<string> | undefined;

/** Takes a snapshot of `req` and `res` before piped middleware first changes them, for `restoreHostState`. */
export function rememberHostState(scope: RequestScope): void {
  if (scope.owned || scope.undoHostChanges) return;
  const { req, res } = scope;
  const { statusCode, statusMessage, sendDate } = res;
  // The parsed body is not undone, because the host cannot read the stream a second time.
  const keepsBody = (name: string): boolean => req.readableDidRead && /^(_?body|rawBody|files?)$/.test(name);
  const steps = [
    snapshot(req, (name) => isNodeField(name) || keepsBody(name)),
    snapshot(res, isNodeField),
    snapshot(req.headers),
    snapshot(res.locals),
    snapshot(req.params),
    snapshotHeaders(res),
  ];
  const undo = (): void => {
    for (const step of steps) step();
    Object.assign(res, { statusCode, statusMessage, sendDate });
  };
  scope.undoHostChanges = undo;
}

/** Undoes what piped middleware has set on `req` and `res`, before the request goes on to the host. */
export function restoreHostState(scope: RequestScope): void {
  if (!scope.res.headersSent) scope.undoHostChanges?.();
}

/** Whether a field of `req` or `res` is Node's own. Those track the connection, and must not be restored. */
function isNodeField(name: string): boolean {
  if (!nodeFields) {
    const req = new IncomingMessage(undefined as unknown as Socket);
    nodeFields = new Set([...Object.keys(req), ...Object.keys(new ServerResponse(req))]);
    nodeFields.delete('url');
    nodeFields.delete('method');
  }
  return nodeFields.has(name);
}

function snapshot(target: object, leaveAlone: (name: string) => boolean = () => false): () => void {
  const fields = target as Fields;
  const before: Fields = { ...target };
  return () => {
    for (const name of Object.keys(fields)) {
      if (!Object.hasOwn(before, name) && !leaveAlone(name)) Reflect.deleteProperty(fields, name);
    }
    for (const name of Object.keys(before)) {
      if (fields[name] !== before[name] && !leaveAlone(name)) Reflect.set(fields, name, before[name]);
    }
  };
}

function snapshotHeaders(res: Response): () => void {
  const read = (): string =>
    JSON.stringify(
      (res as Response & { getRawHeaderNames(): string[] })
        .getRawHeaderNames()
        .map((name) => [name, res.getHeader(name)]),
    );
  const before = read();
  return () => {
    if (read() === before) return;
    // All headers are removed and set again, which also restores their order.
    for (const name of res.getHeaderNames()) res.removeHeader(name);
    for (const [name, value] of JSON.parse(before) as [string, string][]) res.setHeader(name, value);
  };
}

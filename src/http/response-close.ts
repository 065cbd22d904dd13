import type { ServerResponse } from 'node:http';

/** Whether the response has been sent, or its client has left. */
export function isResponseClosed(res: ServerResponse): boolean {
  return res.closed || (!res.socket && res.req.socket?.destroyed === true);
}

/**
 * Calls `listener` once, when the response has been sent or its client has left. If that has happened, it calls at once.
 *
 * `res.on('close')` is not enough. A pipelined response has no socket until those before it are sent, and Node emits
 * nothing on it if the connection closes first.
 */
export function onResponseClose(res: ServerResponse, listener: () => void): void {
  if (isResponseClosed(res)) return listener();
  // A client may pipeline any number of requests, so many listeners on its socket are no sign of a leak.
  const socket = res.socket ? undefined : res.req.socket?.setMaxListeners(0);
  const onClose = (): void => {
    res.off('close', onClose);
    socket?.off('close', onClose);
    listener();
  };
  res.on('close', onClose);
  socket?.on('close', onClose);
}

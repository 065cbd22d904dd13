import { once } from 'node:events';
import { createServer, request, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import type { Express, Request } from 'express';
import { stateOf } from '../../core/request-state';
import { recordCalls, type Call } from './calls';
import { CompareProbe } from './probe';
import { keepSession, NO_SESSION, type SessionChange } from './keep-session';
import type { Outgoing } from './request';

/** The response to one request. */
export interface Reply {
  readonly status: number | undefined;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
  /** Why the body is not whole. */
  readonly bodyError: 'did not end' | 'broke off' | undefined;
  readonly probe: CompareProbe;
  /** The last Express route that the request has entered. */
  readonly route: unknown;
}

/** A reply, and what the app has done besides answering. */
export interface ObservedReply extends Reply {
  readonly session: SessionChange;
  readonly calls: readonly Call[];
}

export interface Loopback {
  readonly origin: string;
  /** `settle` waits for what the app still does after its answer. Calls are recorded until it ends. */
  send(request: Outgoing, isOn: boolean, settle: () => Promise<void>): Promise<ObservedReply>;
  close(): Promise<void>;
}

const HOST = '127.0.0.1';
const MAX_BYTES = 64 * 1024 * 1024;
const EVENTS_MS = 200;
const POLL_MS = 5;
// The timers are read at load, in case a test fakes them later.
const { setTimeout, clearTimeout } = globalThis;

/** Serves the app on a loopback port, and sends it one request at a time. */
export async function openLoopback(app: Express, timeout: number): Promise<Loopback> {
  let expected: { socket(): Socket | null; take(req: IncomingMessage, res: ServerResponse): void } | undefined;
  const server = createServer({ maxHeaderSize: 2 ** 20 }, (req, res) => {
    // Any other client of this port, the app itself included, is served as in production.
    const own = expected?.socket();
    if (own && own.localPort === req.socket.remotePort && req.socket.remoteAddress === HOST) expected!.take(req, res);
    app(req, res);
  }).listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;

  async function send(
    { method, url, headers, body }: Outgoing,
    isOn: boolean,
    settle: () => Promise<void>,
  ): Promise<ObservedReply> {
    const probe = new CompareProbe(isOn);
    let served: Request | undefined;
    let restoreSession: (() => Promise<SessionChange>) | undefined;
    let answer: ServerResponse | undefined;
    const sent = { ...headers, ...(body && { 'content-length': body.length }) };
    const client = request({ host: HOST, port, agent: false, method, path: url, maxHeaderSize: 2 ** 20 });
    for (const [name, value] of Object.entries(sent)) client.setHeader(name, value);
    expected = {
      socket: () => client.socket,
      take(req, res) {
        stateOf((served = req as Request)).tool = probe;
        restoreSession = keepSession(served);
        answer = res;
      },
    };
    const stopRecording = recordCalls(client);
    const chunks: Buffer[] = [];
    let response: IncomingMessage | undefined;
    let timer: NodeJS.Timeout | undefined;
    const bodyError = await new Promise<Reply['bodyError']>((resolve) => {
      const cutAfter = (ms: number): void => {
        clearTimeout(timer);
        timer = setTimeout(resolve, ms, 'did not end');
      };
      cutAfter(timeout);
      client.on('error', () => response?.complete || resolve('broke off'));
      client.on('response', (incoming) => {
        response = incoming;
        let size = 0;
        if (incoming.headers['content-type']?.startsWith('text/event-stream')) cutAfter(EVENTS_MS);
        incoming.on('data', (chunk: Buffer) =>
          (size += chunk.length) > MAX_BYTES ? resolve('did not end') : chunks.push(chunk),
        );
        incoming.on('end', () => resolve(undefined)).on('error', () => resolve('broke off'));
      });
      client.end(body);
    });
    clearTimeout(timer);
    client.destroy();
    expected = undefined;
    // An empty answer can arrive whole before express-session has saved the session and ended the response.
    for (let waited = 0; !bodyError && answer?.writableEnded === false && waited < timeout; waited += POLL_MS)
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    let calls: Call[];
    try {
      await settle();
    } finally {
      calls = stopRecording();
    }
    const session = (await restoreSession?.()) ?? NO_SESSION;
    const [status, route] = [response?.statusCode, served?.route as unknown];
    const reply = { status, headers: response?.headers ?? {}, body: Buffer.concat(chunks), bodyError };
    return { ...reply, probe, route, session, calls };
  }

  async function close(): Promise<void> {
    const closed = once(server.close(), 'close');
    server.closeAllConnections();
    await closed;
  }

  return { origin: `http://${HOST}:${port}`, send, close };
}

// Keeps a loaded app off its own port, and finds the app that a server was given. This patches Node, so only the
// command may use it: the process is the command's own.
import cluster from 'node:cluster';
import { Server as HttpServer } from 'node:http';
import { Server } from 'node:net';
import type { Express } from 'express';
import { stackOf } from '../report/express-stack';
import { UsageError } from './usage-error';

export interface Servers {
  /** The servers that have started to listen, each with whether it asked for any free port. */
  readonly listening: Map<Server, { isAnyPort: boolean }>;
  /** The Express app that a server was given. */
  appOf(server: unknown): Express | undefined;
}

/** From now on, each HTTP server listens on a free loopback port, and does not keep the process alive. */
export function captureServers(): Servers {
  const apps = new Map<unknown, Express>();
  const listening: Servers['listening'] = new Map();
  const { on, listen } = Server.prototype as Record<'on' | 'listen', (...args: never[]) => Server>;

  // The app is noted when it is attached, since Socket.IO later replaces it with a listener of its own.
  function noteApp(this: Server, ...args: unknown[]): Server {
    if (args[0] === 'request' && stackOf(args[1])) apps.set(this, args[1] as Express);
    return Reflect.apply(on, this, args) as Server;
  }

  function listenOnLoopback(this: Server, ...args: unknown[]): Server {
    const isHttp = this instanceof HttpServer || this.listenerCount('request') > 0;
    if (!isHttp) return Reflect.apply(listen, this, args) as Server;
    this.once('listening', () => listening.set(this, { isAnyPort: args[0] === 0 }));
    Reflect.apply(listen, this, [0, '127.0.0.1', ...args.filter((each) => typeof each === 'function')]);
    return this.unref();
  }

  Object.assign(Server.prototype, { on: noteApp, addListener: noteApp, listen: listenOnLoopback });
  cluster.fork = () => {
    throw new UsageError('the app starts cluster workers. Give --app the file that a worker runs.');
  };
  return { listening, appOf: (server) => apps.get(server) };
}

import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { ErrorRequestHandler } from 'express';
import type { Engine } from '../boot/engine';
import { reportError, type AppContext } from '../core/app-context';
import { publicFacts } from '../http/exception';

/** Gives an application an Express app and a server of its own. */
export async function listen(engine: Engine, port: number, host?: string): Promise<Server> {
  await engine.boot();
  const express = require('express') as typeof import('express');
  const server = createServer(
    express()
      .disable('x-powered-by')
      .use((req, res, next) => engine.mount.serveAlone(req, res, next))
      .use(plainErrors(engine.compiled.context)),
  );
  await once(server.listen(port, host), 'listening');
  return server;
}

/** Express's own last handler hides even a 400's message in production, and logs every 404. */
function plainErrors(app: AppContext): ErrorRequestHandler {
  return (error: Error, req, res, next) => {
    if (res.headersSent) return next(error);
    const { status, headers, message } = publicFacts(error);
    if (status >= 500) reportError(error, { app, req });
    const detailed = status >= 500 && req.app.get('env') !== 'production';
    res.status(status).set(headers).set('X-Content-Type-Options', 'nosniff');
    res.type('text').send(detailed ? error.stack : message);
  };
}

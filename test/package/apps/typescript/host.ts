import type { AddressInfo } from 'node:net';
import express from 'express';
import type { PikoHandler } from 'piko-express';

// Shows the test which kind of decorators this file was compiled with.
let decorators: string;
function noteKind(_target: unknown, context?: unknown): void {
  decorators = context ? 'standard' : 'experimental';
}
@noteKind
export class Probe {}

export function serve(piko: PikoHandler): void {
  const app = express();
  app.use(piko);
  app.post('/legacy/echo', express.text({ type: '*/*' }), (req, res) => res.send(req.body));
  app.get('/legacy/decorators', (_req, res) => res.send(decorators));
  const server = app.listen(0, '127.0.0.1', () => console.log(`port ${(server.address() as AddressInfo).port}`));
}

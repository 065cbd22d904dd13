import type { Express } from 'express';

/** One method of one route of an Express app. */
export interface ReportedRoute {
  /** In capitals; `ALL` for any. */
  method: string;
  /** With its mount paths. A part that cannot be written as a pattern stands between `<` and `>`. */
  path: string;
  /** The side that declares the route. */
  owner: 'express' | 'piko';
  /** The action, for a route of the layer, or an Express route that ends in `piko.action()`. */
  handler?: string;
  /** For an Express route that ends in `piko.action()`: `moved` while it has `old`, then `finished`. */
  stage?: 'moved' | 'finished';
  /** What takes its requests first: a Piko handler, or an Express route as `GET /path`. */
  hiddenBy?: string;
  /** What the report cannot tell, or a reason to look again. A hidden Express route with no note is safe to delete. */
  note?: string;
}

/**
 * How far a migration has come: the routes of an Express app and of the layers in it, in the order that they are
 * tried, and which of them hide one another. It runs no handler.
 */
export async function migrationReport(app: Express): Promise<ReportedRoute[]> {
  // The main entry exports this function, but a server must not load the tool behind it.
  const { buildReport } = require('../tools/report/report') as typeof import('../tools/report/report');
  return buildReport(app);
}

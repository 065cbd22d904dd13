import { METHODS } from 'node:http';
import { invalidOption } from '../../core/errors';
import { mayOverlap } from '../report/samples';
import { nameOf, type HostMap, type RouteName } from './host-map';
import type { Outgoing } from './request';

type SkippedRoute = Pick<RouteName, 'method' | 'path'>;

export function readSkip(given: readonly string[] = []): SkippedRoute[] {
  const refuse = (): never => {
    throw invalidOption('"skip"', "a list such as ['GET /auth/:provider/callback']", given);
  };
  if (!Array.isArray(given)) refuse();
  return given.map((entry) => {
    const [, verb = '', path] = /^([a-z-]+) +(\/[^\s]*)$/i.exec(String(entry)) ?? [];
    const method = verb.toUpperCase();
    return path && [...METHODS, 'ALL'].includes(method) ? { method, path } : refuse();
  });
}

/** Whether a request may reach a skipped route. In doubt it may, since sending it could do harm. */
export function isSkipped(skipped: readonly SkippedRoute[], map: HostMap, { method, path }: Outgoing): boolean {
  return skipped.some((route) => {
    if (route.method !== method && route.method !== 'ALL' && !(route.method === 'GET' && method === 'HEAD'))
      return false;
    const expected = map.expected(method, path);
    return (
      mayOverlap(route.path, path, false) ||
      (expected !== undefined && isSameRoute(route, expected)) ||
      map.guessed(method, path)?.endsWith(` ${nameOf(route)}`) === true
    );
  });
}

/** Whether two routes have one method and one path, whatever their parameters are called. */
export function isSameRoute(first: SkippedRoute, second: SkippedRoute): boolean {
  const [a, b] = [first, second].map((route) => nameOf(route).replace(/:\w+/g, ':'));
  return a === b;
}

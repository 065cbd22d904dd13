// Remembers each old handler as it was when it was copied, so that `--finish` can tell whether it has changed since.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import type { NodePath } from '@babel/traverse';
import type { Project } from '../source/project';
import type { Resolver } from '../source/values';
import { MoveError } from './cannot-move';
import { handlerOf } from './handler';

export const FINGERPRINTS = 'piko.moves.json';

/** The parts of a syntax tree that a formatter may change. */
const LAYOUT = /^(start|end|loc|range|extra|(leading|trailing|inner)Comments)$/;

/** A hash of the code behind an `old` option. Comments and formatting do not count. */
export function fingerprintOf(old: NodePath, resolver: Resolver): string {
  const handler = handlerOf(old, resolver);
  const nodes = handler ? [handler.fn.node, handler.keptWrapper?.node] : [old.node];
  const tree = JSON.stringify(nodes, (key, value: unknown) => {
    if (LAYOUT.test(key)) return undefined;
    return typeof value === 'bigint' ? String(value) : key === 'raw' ? String(value).replaceAll('\r', '') : value;
  });
  return createHash('sha256').update(tree).digest('hex').slice(0, 16);
}

/** Fingerprints by handler, such as `app/pet/view`. */
export function readFingerprints(project: Project, home: string): Map<string, string> {
  const path = join(home, FINGERPRINTS);
  if (!project.exists(path)) return new Map();
  try {
    return new Map(Object.entries(JSON.parse(project.read(path).text.trim()) as Record<string, string>));
  } catch (error) {
    throw new MoveError(`${project.show(path)} is not valid JSON: ${(error as Error).message}`);
  }
}

/** The file is deleted with its last entry. */
export function saveFingerprints(project: Project, home: string, fingerprints: ReadonlyMap<string, string>): void {
  const path = join(home, FINGERPRINTS);
  const sorted = Object.fromEntries([...fingerprints].sort(([a], [b]) => Number(a > b) - Number(a < b)));
  const text = `${JSON.stringify(sorted, null, 2)}\n`;
  if (fingerprints.size > 0) project.change(path, { text, encoding: 'utf8' });
  else if (project.exists(path)) project.change(path, null);
}

import { basename, dirname } from 'node:path';
import type { NodePath } from '@babel/traverse';
import pluralize from 'pluralize';
import { camelCase, kebabCase } from '../../core/naming';
import { dottedName, keyOf, withoutCasts } from '../source/source-file';
import { boundBy } from '../source/values';
import type { RouteCall } from './routes';

const FILE_KINDS = /(^|-)(controllers?|ctrl|handlers?|routes?|routers?)(?=-|$)/g;
const UNTELLING_FILES = ['', 'index', 'app', 'server', 'main'];
const UNTELLING_FOLDERS = [...UNTELLING_FILES, 'src', 'lib', 'backend'];
const UNTELLING_NAMES = [
  'handler',
  'handle',
  'default',
  'controller',
  'fn',
  'middleware',
  'exports',
  'before',
  'after',
];

/** Lower-case words joined by dashes, starting with a letter. */
function toId(text: string): string {
  return kebabCase(
    text
      .normalize('NFD')
      .replace(/\p{M}/gu, '')
      .replace(/[^A-Za-z\d]+/g, '-'),
  )
    .replace(/^-|-$/g, '')
    .replace(/-(?=\d)/g, '');
}

function topicOf(name: string): string {
  return toId(name.replace(/\.[cm]?[jt]sx?$/, ''))
    .replace(FILE_KINDS, '')
    .replace(/^[-\d]+/, '');
}

/** Ids for what comes from a file, the best first: `routes/pets.js` gives `pet`, then ids with its folders' names. */
export function* idsFor(file: string, root: string, singular = true): Generator<string, never> {
  const folders: string[] = [];
  for (let folder = dirname(file); folder.length > root.length; folder = dirname(folder))
    folders.push(topicOf(basename(folder)));
  const telling = folders.filter((name) => !UNTELLING_FOLDERS.includes(name));
  const stem = topicOf(basename(file));
  const topic = UNTELLING_FILES.includes(stem) ? (telling.shift() ?? 'site') : stem;
  const base = singular && !/(ss|us|is|cs|data|media)$/.test(topic) ? pluralize.singular(topic) || topic : topic;
  yield base;
  for (const folder of telling) if (pluralize.singular(folder) !== pluralize.singular(base)) yield `${folder}-${base}`;
  for (let number = 2; ; number++) yield `${base}${number}`;
}

/** Names for a route's action, the best first: its handler's own name, else one made of its method and path. */
export function* actionNamesFor(
  route: RouteCall,
  last: NodePath,
  controller: string,
  others: readonly RouteCall[],
): Generator<string, never> {
  const own = toId(nameOf(last) ?? '').replace(/-(handler|action|controller)$/, '');
  const id = /^[a-z]/.test(own) && !UNTELLING_NAMES.includes(own) ? own : idOfRoute(route, controller, others);
  if (id !== 'before' && id !== 'after') yield camelCase(id);
  const withMethod = camelCase(`${route.method.toLowerCase()}-${id}`);
  if (!id.startsWith(route.method.toLowerCase())) yield withMethod;
  for (let number = 2; ; number++) yield `${camelCase(id)}${number}`;
}

/** The name by which a route refers to its handler, through any wrappers. */
function nameOf(given: NodePath): string | undefined {
  const path = withoutCasts(given);
  if (path.isFunctionExpression()) return path.node.id?.name;
  if (path.isMemberExpression()) return keyOf(path.node);
  if (!path.isCallExpression()) return dottedName(path.node);
  const args = path.get('arguments');
  const inner = boundBy(path) ?? (args.length === 1 ? args[0] : undefined);
  // A name in capitals is a model that is given to a factory.
  const name = inner && nameOf(inner);
  return name && /^[a-z_]/.test(name) ? name : undefined;
}

function idOfRoute({ method, path }: RouteCall, controller: string, others: readonly RouteCall[]): string {
  const segments = path
    .replace(/\$\{[^}]*\}|[`'"]|\([^)]*\)/g, '')
    .split('/')
    .filter((each) => each.replace(/[{}]/g, '') !== '');
  const isParam = (segment = ''): boolean => /^\{?[:*]/.test(segment);
  const all = segments
    .filter((each) => !isParam(each))
    .map((each) => toId(each.replace(/[:*].*/, '')))
    .filter(Boolean);
  const isOwnTopic = (word: string, at: number): boolean =>
    /^(api|v\d+)$/.test(word) || (at < all.length && pluralize.singular(word) === controller);
  const words = all
    .filter((word, at) => !isOwnTopic(word, at))
    .join('-')
    .replace(/^(?=\d)/, 'page');
  const endsInParam = isParam(segments.at(-1));
  const verb = { POST: endsInParam ? 'update' : 'create', PUT: 'update', PATCH: 'update', DELETE: 'delete' }[method];
  if (words === '') return verb ?? (endsInParam ? 'view' : 'index');
  const one = pluralize.singular(words);
  if (endsInParam) return `${verb ?? 'view'}-${one}`;
  if (method !== 'POST') return verb ? `${verb}-${words}` : words;
  if (one !== words) return `create-${one}`;
  return others.some((other) => other.path === path && other.method === 'GET') ? `submit-${words}` : words;
}

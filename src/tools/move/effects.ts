// Tells which top-level statements may change places when a declaration moves to another file.
import type { NodePath } from '@babel/traverse';
import { isImportStatement, requireChain } from '../source/imports';
import { dottedName, withoutCasts } from '../source/source-file';
import type { Resolver } from '../source/values';
import { handlerOf } from './handler';
import { isRouter } from './routes';

/** `none` gives the same whenever it runs. `reads` depends on what has run before. `writes` may change anything. */
export type Effect = 'none' | 'reads' | 'writes';

const ORDER: readonly Effect[] = ['none', 'reads', 'writes'];
const EMPTY_CONTAINERS = /^(Map|Set|WeakMap|WeakSet|RegExp|Error)$/;
const PURE_CALLS =
  /^(Number|String|Boolean|Symbol|parseInt|parseFloat|Number\.\w+|Math\.\w+|JSON\.\w+|Date\.now|path\.\w+|fileURLToPath|dirname|(util\.)?promisify|Object\.(keys|values|entries|create))$/;

export function mayNotChangePlaces(a: Effect, b: Effect): boolean {
  return a !== 'none' && b !== 'none' && (a === 'writes' || b === 'writes');
}

export function effectOf(given: NodePath, resolver: Resolver): Effect {
  const path = withoutCasts(given);
  const strongest = (...keys: string[]): Effect => {
    const parts = keys.flatMap((key) => path.get(key)).filter(({ node }) => node);
    return ORDER[Math.max(0, ...parts.map((part) => ORDER.indexOf(effectOf(part, resolver))))]!;
  };
  const reading = (effect: Effect): Effect => (effect === 'none' ? 'reads' : effect);
  if (path.isFunction() || path.isTypeScript() || path.isEmptyStatement()) return 'none';
  if (isImportStatement(path))
    return path.isImportDeclaration() && path.node.specifiers.length === 0 ? 'writes' : 'none';
  if (path.isTemplateLiteral()) return strongest('expressions');
  if (path.isLiteral() || path.isMetaProperty()) return 'none';
  if (path.isIdentifier()) return path.scope.getBinding(path.node.name)?.constantViolations.length ? 'reads' : 'none';
  if (path.isExportDeclaration()) return path.isExportAllDeclaration() ? 'none' : strongest('declaration');
  if (path.isVariableDeclaration()) return strongest('declarations');
  if (path.isVariableDeclarator()) {
    if (path.node.init && requireChain(path.get('init') as NodePath)) return 'none';
    return path.node.id.type === 'Identifier' ? strongest('init') : reading(strongest('init'));
  }
  if (path.isExpressionStatement()) return strongest('expression');
  if (path.isArrayExpression()) return strongest('elements');
  if (path.isObjectExpression()) return strongest('properties');
  if (path.isObjectProperty()) return strongest('key', 'value');
  if (path.isBinary()) return strongest('left', 'right');
  if (path.isConditional()) return strongest('test', 'consequent', 'alternate');
  if (path.isBlockStatement()) return strongest('body');
  if (path.isUnaryExpression() && path.node.operator !== 'delete') return strongest('argument');
  if (path.isSpreadElement()) return reading(strongest('argument'));
  if (path.isMemberExpression() || path.isOptionalMemberExpression()) return reading(strongest('object', 'property'));
  if (path.isClass()) return runsCodeWhenDeclared(path) ? 'writes' : 'none';
  if (path.isAssignmentExpression())
    return /^(module\.)?exports\b/.test(dottedName(path.node.left) ?? '') ? strongest('right') : 'writes';
  if (!path.isCallExpression() && !path.isNewExpression()) return 'writes';
  // Setting up an app or a Router changes only that, and no moved code may use one.
  if (isRouter(path, resolver) || isCallOnRouter(path, resolver)) return 'none';
  if (handlerOf(path, resolver) && !handlerOf(path, resolver)!.keptWrapper) return 'none';
  const callee = dottedName(path.node.callee) ?? '';
  if (path.isNewExpression() && EMPTY_CONTAINERS.test(callee))
    return path.node.arguments.length > 0 ? reading(strongest('arguments')) : 'none';
  if (callee === 'Object.freeze' && path.node.arguments[0]?.type !== 'Identifier') return strongest('arguments');
  return PURE_CALLS.test(callee) ? reading(strongest('arguments')) : 'writes';
}

function isCallOnRouter(path: NodePath, resolver: Resolver): boolean {
  const callee = path.isCallExpression() ? path.get('callee') : undefined;
  if (!callee?.isMemberExpression()) return false;
  return isRouter(callee.get('object'), resolver) || isCallOnRouter(callee.get('object'), resolver);
}

function runsCodeWhenDeclared(type: NodePath): boolean {
  if (!type.isClass()) return false;
  const isDecorated = (node: object): boolean =>
    'decorators' in node && Boolean((node.decorators as unknown[] | null)?.length);
  const isStatic = (node: object & { type: string }): boolean =>
    node.type === 'StaticBlock' || ('static' in node && node.static === true && 'value' in node);
  return isDecorated(type.node) || type.node.body.body.some((member) => isDecorated(member) || isStatic(member));
}

/** Whether a statement only has dotenv load its file. Doing that twice changes nothing. */
export function loadsDotenv(statement: NodePath, resolver: Resolver): boolean {
  const value = statement.isExpressionStatement() ? resolver.valueOf(statement.get('expression')) : undefined;
  const callee = value?.kind === 'call' ? resolver.calleeOf(value) : value;
  return callee?.kind === 'package' && /^(@dotenvx\/)?dotenv/.test(callee.name);
}

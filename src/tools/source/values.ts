import { isAbsolute } from 'node:path';
import type { Binding, NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { importOf, membersInPattern, requiredBy } from './imports';
import type { Project } from './project';
import { dottedName, fileOf, isConstant, keyOf, SourceFile, withoutCasts } from './source-file';
import { relativePath } from './style';

/** What an expression stands for, as far as the source tells. */
export type Value =
  | { kind: 'function'; path: NodePath<t.Function> }
  | { kind: 'list'; path: NodePath<t.ArrayExpression> }
  | { kind: 'object'; path: NodePath<t.ObjectExpression> }
  | { kind: 'class' | 'instance'; path: NodePath<t.Class> }
  | { kind: 'module'; file: SourceFile }
  | { kind: 'package'; name: string; members: readonly string[] }
  /** The result of a call, or of `new` on a class that is not the project's. */
  | { kind: 'call'; path: NodePath<t.CallExpression | t.NewExpression> }
  | { kind: 'unknown' };

const UNKNOWN: Value = { kind: 'unknown' };
const MAX_DEPTH = 40;

/** Follows names, properties and imports to the code that defines them. What could change at run time is unknown. */
export class Resolver {
  #depth = 0;

  /** `onDefinition` hears of each export, property and class member on the way. */
  constructor(
    readonly project: Project,
    private readonly onDefinition?: (definition: NodePath) => void,
  ) {}

  valueOf(given: NodePath | undefined): Value {
    if (!given?.node || this.#depth >= MAX_DEPTH) return UNKNOWN;
    this.#depth++;
    try {
      return this.#evaluate(withoutCasts(given));
    } finally {
      this.#depth--;
    }
  }

  /** What a call calls. */
  calleeOf(value: Value): Value {
    return value.kind === 'call' ? this.valueOf(value.path.get('callee')) : UNKNOWN;
  }

  #evaluate(path: NodePath): Value {
    if (path.isFunction()) return { kind: 'function', path };
    if (path.isClass()) return { kind: 'class', path };
    if (path.isArrayExpression()) return { kind: 'list', path };
    if (path.isObjectExpression()) return { kind: 'object', path };
    if (path.isAssignmentExpression({ operator: '=' })) return this.valueOf(path.get('right'));
    if (path.isIdentifier()) return this.#ofName(path);
    if (path.isThisExpression()) return instanceAround(path);
    if (path.isMemberExpression()) {
      if (isOwnExports(path)) return { kind: 'module', file: fileOf(path) };
      const key = keyOf(path.node);
      return key === undefined ? UNKNOWN : this.member(this.valueOf(path.get('object')), key);
    }
    if (path.isNewExpression()) {
      const type = this.valueOf(path.get('callee'));
      return type.kind === 'class' ? { kind: 'instance', path: type.path } : { kind: 'call', path };
    }
    if (!path.isCallExpression()) return UNKNOWN;
    const specifier = requiredBy(path);
    if (specifier !== undefined) return this.#required(this.#load(specifier, fileOf(path)));
    const bound = boundBy(path);
    return bound ? this.valueOf(bound) : { kind: 'call', path };
  }

  #ofName(path: NodePath<t.Identifier>): Value {
    if (isOwnExports(path)) return { kind: 'module', file: fileOf(path) };
    const binding = path.scope.getBinding(path.node.name);
    return binding ? this.ofBinding(binding) : UNKNOWN;
  }

  ofBinding(binding: Binding): Value {
    const { path } = binding;
    if (!isConstant(binding) || binding.kind === 'param') return UNKNOWN;
    const imported = importOf(binding);
    if (imported) {
      const file = fileOf(path);
      const { source, syntax, members } = imported;
      const module = this.#load(isAbsolute(source) ? relativePath(file.path, source) : source, file);
      return members.reduce(
        (value, name) => this.member(value, name),
        syntax === 'import' ? module : this.#required(module),
      );
    }
    if (!path.isVariableDeclarator()) return this.valueOf(path);
    const members = membersInPattern(path.node.id, binding.identifier);
    return (
      members?.reduce((value, name) => this.member(value, name), this.valueOf(path.get('init') as NodePath)) ?? UNKNOWN
    );
  }

  #load(specifier: string, from: SourceFile): Value {
    const path = this.project.resolve(specifier, from.path);
    if (!path) return { kind: 'package', name: specifier, members: [] };
    const file = this.project.tryParse(path);
    return file instanceof SourceFile ? { kind: 'module', file } : UNKNOWN;
  }

  /** What `require` gives: the value of `module.exports = …`, unless the file adds to that. */
  #required(module: Value): Value {
    if (module.kind !== 'module') return module;
    const addsMembers = [...module.file.assignments.keys()].some((name) => /^(module\.)?exports\./.test(name));
    return (!addsMembers && this.#wholeExport(module.file)) || module;
  }

  #wholeExport(file: SourceFile): Value | undefined {
    const assignment = file.statements.find((each) => each.isTSExportAssignment());
    if (assignment) return this.#defined(assignment, assignment.get('expression') as NodePath);
    const assignments = file.assignmentsTo('module.exports');
    return assignments.length > 0 ? this.#assigned(assignments) : undefined;
  }

  member(value: Value, name: string): Value {
    switch (value.kind) {
      case 'package':
        return { ...value, members: [...value.members, name] };
      case 'module':
        return this.#exported(value.file, name, new Set());
      case 'object':
        return this.#property(value.path, name);
      case 'class':
      case 'instance':
        return this.#classMember(value.path, name, value.kind === 'class');
      default:
        return UNKNOWN;
    }
  }

  #exported(file: SourceFile, name: string, seen: Set<SourceFile>): Value {
    if (seen.has(file)) return UNKNOWN;
    seen.add(file);
    for (const statement of file.statements) {
      if (statement.isExportDefaultDeclaration() && name === 'default')
        return this.#defined(statement, statement.get('declaration'));
      if (!statement.isExportNamedDeclaration()) continue;
      const value = this.#namedExport(statement, name);
      if (value) return value;
    }
    for (const { node } of file.statements) {
      const other = node.type === 'ExportAllDeclaration' ? this.#load(node.source.value, file) : UNKNOWN;
      const value = other.kind === 'module' ? this.#exported(other.file, name, seen) : UNKNOWN;
      if (value !== UNKNOWN) return value;
    }
    const assignments = [...file.assignmentsTo(`exports.${name}`), ...file.assignmentsTo(`module.exports.${name}`)];
    const whole = assignments.length === 0 || name === 'default' ? this.#wholeExport(file) : undefined;
    if (assignments.length > 0) return this.#assigned(assignments);
    if (name === 'default' && !file.isModule) return whole ?? { kind: 'module', file };
    return whole && whole.kind !== 'module' ? this.member(whole, name) : UNKNOWN;
  }

  #namedExport(statement: NodePath<t.ExportNamedDeclaration>, name: string): Value | undefined {
    const declaration = statement.get('declaration');
    const binding = statement.scope.getBinding(name);
    if (declaration.node && binding && Object.hasOwn(declaration.getOuterBindingIdentifiers(), name)) {
      this.onDefinition?.(binding.path);
      return this.ofBinding(binding);
    }
    const specifier = statement.get('specifiers').find(({ node }) => exportedName(node) === name);
    if (!specifier) return undefined;
    this.onDefinition?.(specifier);
    const { source } = statement.node;
    if (!source) return this.valueOf(specifier.get('local') as NodePath);
    const module = this.#load(source.value, fileOf(statement));
    return specifier.node.type === 'ExportSpecifier' ? this.member(module, specifier.node.local.name) : module;
  }

  #property(object: NodePath<t.ObjectExpression>, name: string): Value {
    const assignments = namesOfObject(object).flatMap((owner) => fileOf(object).assignmentsTo(`${owner}.${name}`));
    for (const property of object.get('properties').toReversed()) {
      if (property.isSpreadElement()) {
        const spread = this.valueOf(property.get('argument'));
        const value = this.member(spread, name);
        if (value !== UNKNOWN || !['object', 'module'].includes(spread.kind))
          return assignments.length > 0 ? UNKNOWN : value;
      } else if (keyOf(property.node) === name) {
        if (property.node.type === 'ObjectMethod' && property.node.kind !== 'method') return UNKNOWN;
        const value = this.#defined(property, property.isObjectProperty() ? property.get('value') : property);
        return assignments.length > 0 ? UNKNOWN : value;
      }
    }
    return this.#assigned(assignments);
  }

  #classMember(type: NodePath<t.Class>, name: string, isStatic: boolean): Value {
    const members = type.get('body').get('body') as NodePath[];
    const member = members.findLast(
      ({ node }) => keyOf(node) === name && Boolean('static' in node && node.static) === isStatic,
    );
    const assignments = fileOf(type)
      .assignmentsTo(`${isStatic ? type.node.id?.name : 'this'}.${name}`)
      .filter((each) => isStatic || (each.isDescendant(type) && !isSelfBinding(each)));
    const { node } = member ?? {};
    // A decorator may put anything in a member's place.
    const isDecorated = Boolean(node && 'decorators' in node && node.decorators?.length);
    const isMethod = node && 'kind' in node && node.kind === 'method';
    const initial = isMethod
      ? member
      : node && 'value' in node && node.value
        ? (member!.get('value') as NodePath)
        : undefined;
    if (initial) {
      const value = this.#defined(member!, initial);
      return assignments.length > 0 || isDecorated ? UNKNOWN : value;
    }
    if (member || assignments.length > 0) return this.#assigned(assignments);
    const parent = this.valueOf(type.get('superClass') as NodePath);
    return parent.kind === 'class' ? this.#classMember(parent.path, name, isStatic) : UNKNOWN;
  }

  /** The value of a property that is assigned once, and whatever happens. */
  #assigned(assignments: readonly NodePath<t.AssignmentExpression>[]): Value {
    const [only] = assignments;
    for (const each of assignments) this.onDefinition?.(each);
    if (!only || assignments.length > 1) return UNKNOWN;
    const holder = only.getStatementParent()!.parentPath;
    const isCertain = holder.isProgram() || holder.parentPath?.isClassMethod({ kind: 'constructor' });
    return isCertain ? this.valueOf(only) : UNKNOWN;
  }

  #defined(definition: NodePath, value: NodePath): Value {
    this.onDefinition?.(definition);
    return this.valueOf(value);
  }
}

export function exportedName({ exported }: t.ExportNamedDeclaration['specifiers'][number]): string {
  return exported.type === 'Identifier' ? exported.name : exported.value;
}

/** The `f` of `f.bind(object)`. */
export function boundBy(call: NodePath): NodePath | undefined {
  if (!call.isCallExpression() || call.node.arguments.length !== 1) return undefined;
  const callee = call.get('callee');
  return callee.isMemberExpression() && keyOf(callee.node) === 'bind' ? callee.get('object') : undefined;
}

/** Whether this is `this.list = this.list.bind(this)`. */
export function isSelfBinding(assignment: NodePath<t.AssignmentExpression>): boolean {
  const bound = boundBy(assignment.get('right'));
  return bound !== undefined && dottedName(bound.node) === dottedName(assignment.node.left);
}

function isOwnExports(path: NodePath): boolean {
  const name = dottedName(path.node);
  return (name === 'exports' || name === 'module.exports') && !path.scope.getBinding(name.split('.')[0]!);
}

function instanceAround(path: NodePath): Value {
  const owner = path.findParent(
    (each) => (each.isFunction() && !each.isArrowFunctionExpression()) || each.isClassProperty(),
  );
  const type = owner?.parentPath?.parentPath;
  if (!type?.isClass()) return UNKNOWN;
  return { kind: 'static' in owner!.node && owner!.node.static ? 'class' : 'instance', path: type };
}

/** The names under which an object literal is declared or assigned, such as `pets` and `module.exports`. */
function namesOfObject(path: NodePath): string[] {
  const { parent, parentPath } = path;
  if (parent.type === 'VariableDeclarator') return [dottedName(parent.id) ?? []].flat();
  if (parent.type === 'AssignmentExpression') return [dottedName(parent.left) ?? [], namesOfObject(parentPath!)].flat();
  return parent.type.startsWith('TS') ? namesOfObject(parentPath!) : [];
}

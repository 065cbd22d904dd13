import { isAbsolute } from 'node:path';
import type { Binding, NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { exportsOf } from './exports';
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
    if (specifier !== undefined) return this.#required(this.load(specifier, fileOf(path)));
    const same = boundBy(path) ?? frozenBy(path);
    return same ? this.valueOf(same) : { kind: 'call', path };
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
      const module = this.load(isAbsolute(source) ? relativePath(file.path, source) : source, file);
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

  /** The module that an import names. */
  load(specifier: string, from: SourceFile): Value {
    const path = this.project.resolve(specifier, from.path);
    if (!path) return { kind: 'package', name: specifier, members: [] };
    const file = this.project.tryParse(path);
    return file instanceof SourceFile ? { kind: 'module', file } : UNKNOWN;
  }

  /** What `require` gives: the value of `module.exports = …`, unless the file adds to that. */
  #required(module: Value): Value {
    if (module.kind !== 'module') return module;
    const addsMembers = exportsOf(module.file).assignedNames.length > 0;
    return (!addsMembers && this.#wholeExport(module.file)) || module;
  }

  #wholeExport(file: SourceFile): Value | undefined {
    const { assignment } = exportsOf(file);
    if (assignment) return this.#defined(assignment, assignment.get('expression'));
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
    const { byName, passedOn } = exportsOf(file);
    if (byName.has(name)) return this.#ofExport(byName.get(name)!, name);
    for (const specifier of name === 'default' ? [] : passedOn) {
      const other = this.load(specifier, file);
      const value = other.kind === 'module' ? this.#exported(other.file, name, seen) : UNKNOWN;
      if (value !== UNKNOWN) return value;
    }
    const assignments = [...file.assignmentsTo(`exports.${name}`), ...file.assignmentsTo(`module.exports.${name}`)];
    const whole = assignments.length === 0 || name === 'default' ? this.#wholeExport(file) : undefined;
    if (assignments.length > 0) return this.#assigned(assignments);
    if (name === 'default' && !file.isModule) return whole ?? { kind: 'module', file };
    return whole && whole.kind !== 'module' ? this.member(whole, name) : UNKNOWN;
  }

  #ofExport(path: NodePath, name: string): Value {
    if (path.isExportDefaultDeclaration()) return this.#defined(path, path.get('declaration'));
    if (path.isExportNamedDeclaration()) {
      const binding = path.scope.getBinding(name)!;
      this.onDefinition?.(binding.path);
      return this.ofBinding(binding);
    }
    this.onDefinition?.(path);
    const { source } = path.parent as t.ExportNamedDeclaration;
    if (!source) return this.valueOf(path.get('local'));
    const module = this.load(source.value, fileOf(path));
    return path.node.type === 'ExportSpecifier' ? this.member(module, path.node.local.name) : module;
  }

  #property(object: NodePath<t.ObjectExpression>, name: string): Value {
    const assignments = namesOfObject(object).flatMap((owner) => fileOf(object).assignmentsTo(`${owner}.${name}`));
    const written = this.#writtenProperty(object, name);
    if (!written) return this.#assigned(assignments);
    return assignments.length > 0 ? UNKNOWN : written;
  }

  /** The value that an object literal itself gives a property. Nothing if it surely gives none. */
  #writtenProperty(object: NodePath<t.ObjectExpression>, name: string): Value | undefined {
    const { properties } = object.node;
    for (let at = properties.length - 1; at >= 0; at--) {
      const node = properties[at]!;
      if (node.type !== 'SpreadElement' && keyOf(node) !== name) continue;
      const property = object.get(`properties.${at}`) as NodePath;
      if (property.isObjectProperty()) return this.#defined(property, property.get('value'));
      if (node.type === 'ObjectMethod') return node.kind === 'method' ? this.#defined(property, property) : UNKNOWN;
      const spread = this.valueOf(property.get('argument') as NodePath);
      const value = this.member(spread, name);
      if (value !== UNKNOWN || !['object', 'module'].includes(spread.kind)) return value;
    }
    return undefined;
  }

  #classMember(type: NodePath<t.Class>, name: string, isStatic: boolean): Value {
    const member = memberOfClass(type, name, isStatic);
    const assignments = fileOf(type)
      .assignmentsTo(`${isStatic ? type.node.id?.name : 'this'}.${name}`)
      .filter((each) => isStatic || (each.isDescendant(type) && !isSelfBinding(each)));
    const initial = member && initialValueOf(member);
    if (initial) {
      const value = this.#defined(member, initial);
      // A decorator may put anything in a member's place.
      const isDecorated = Boolean((member.node as t.ClassProperty).decorators?.length);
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
    return only && assignments.length === 1 && alwaysRuns(only) ? this.valueOf(only) : UNKNOWN;
  }

  #defined(definition: NodePath, value: NodePath): Value {
    this.onDefinition?.(definition);
    return this.valueOf(value);
  }
}

/** Whether the code is a statement of the file's top level or of a constructor, and so is under no condition. */
export function alwaysRuns(path: NodePath): boolean {
  const holder = path.getStatementParent()!.parentPath;
  return holder.isProgram() || holder.parentPath?.isClassMethod({ kind: 'constructor' }) === true;
}

export function memberOfClass(type: NodePath<t.Class>, name: string, isStatic: boolean): NodePath | undefined {
  const at = type.node.body.body.findLastIndex(
    (node) => keyOf(node) === name && Boolean('static' in node && node.static) === isStatic,
  );
  return at < 0 ? undefined : type.get(`body.body.${at}`);
}

/** A method itself, or the value that a field is declared with. */
function initialValueOf(member: NodePath): NodePath | undefined {
  const { node } = member;
  if ('kind' in node && node.kind === 'method') return member;
  return 'value' in node && node.value ? (member.get('value') as NodePath) : undefined;
}

/** The object of `Object.freeze(object)`. */
export function frozenBy(call: NodePath): NodePath | undefined {
  const isFreeze = call.isCallExpression() && dottedName(call.node.callee) === 'Object.freeze';
  return isFreeze ? call.get('arguments')[0] : undefined;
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

/** The function or field that decides what `this` is. */
export function ownerOfThis(path: NodePath): NodePath | null {
  return path.findParent(
    (each) =>
      (each.isFunction() && !each.isArrowFunctionExpression()) ||
      each.isClassProperty() ||
      each.isClassPrivateProperty(),
  );
}

function instanceAround(path: NodePath): Value {
  const owner = ownerOfThis(path);
  const type = owner?.parentPath?.parentPath;
  if (!type?.isClass()) return UNKNOWN;
  return { kind: 'static' in owner!.node && owner!.node.static ? 'class' : 'instance', path: type };
}

/** The names under which an object literal is declared or assigned, such as `pets` and `module.exports`. */
export function namesOfObject(path: NodePath): string[] {
  const { parent, parentPath } = path;
  if (parent.type === 'VariableDeclarator') return [dottedName(parent.id) ?? []].flat();
  if (parent.type === 'AssignmentExpression') return [dottedName(parent.left) ?? [], namesOfObject(parentPath!)].flat();
  return parent.type.startsWith('TS') ? namesOfObject(parentPath!) : [];
}

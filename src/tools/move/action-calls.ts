import type { NodePath } from '@babel/traverse';
import type { CallExpression } from '@babel/types';
import { dottedName, keyOf, type SourceFile } from '../source/source-file';

/** A call of `piko.action(handler, options)`. */
export interface ActionCall {
  readonly call: NodePath<CallExpression>;
  readonly handler: string;
  /** The value of `old`. */
  readonly old: NodePath | undefined;
}

export function readActionCall(call: NodePath): ActionCall | undefined {
  if (!call.isCallExpression() || !/piko\w*\.action$/i.test(dottedName(call.node.callee) ?? '')) return undefined;
  const [handler, options] = call.get('arguments');
  if (!handler?.isStringLiteral()) return undefined;
  const old = options?.isObjectExpression()
    ? options.get('properties').find(({ node }) => keyOf(node) === 'old')
    : undefined;
  return { call, handler: handler.node.value, old: old?.isObjectProperty() ? old.get('value') : old };
}

const callsByFile = new WeakMap<SourceFile, ActionCall[]>();

/** Every `piko.action()` of a file. */
export function actionCallsIn(file: SourceFile): ActionCall[] {
  if (callsByFile.has(file)) return callsByFile.get(file)!;
  const calls: ActionCall[] = [];
  callsByFile.set(file, calls);
  if (!file.text.includes('.action')) return calls;
  file.program.traverse({
    CallExpression(path) {
      const call = readActionCall(path);
      if (call) calls.push(call);
    },
  });
  return calls;
}

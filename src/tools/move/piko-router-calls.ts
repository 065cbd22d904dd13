import { basename, dirname, sep } from 'node:path';
import type { NodePath } from '@babel/traverse';
import type { CallExpression } from '@babel/types';
import { packageFolderOf } from '../source/package-folder';
import { dottedName, fileOf, type SourceFile } from '../source/source-file';
import type { Resolver } from '../source/values';
import { MoveError } from './cannot-move';
import { isTestFile } from './home';

/**
 * The calls of `pikoRouter()` that `piko.js` has to replace. A second application would boot every module twice, and
 * would not know which actions are on Express's routes.
 */
export function callsOfPikoRouter(home: string, config: SourceFile | undefined, resolver: Resolver): NodePath[] {
  const { project } = resolver;
  const ownPackage = packageFolderOf(`${home}${sep}file`, project.folder);
  const otherHomes = project.files
    .filter((path) => /^piko\.config\./.test(basename(path)))
    .map(dirname)
    .filter((folder) => folder.startsWith(home + sep));
  const hasOwnConfig = (path: string): boolean => otherHomes.some((folder) => path.startsWith(folder + sep));
  const mayCall = (path: string): boolean =>
    project.read(path).text.includes('pikoRouter(') &&
    !isTestFile(project.show(path)) &&
    !hasOwnConfig(path) &&
    (path.startsWith(home + sep) || packageFolderOf(path, project.folder) === ownPackage);
  const calls = project.files.filter(mayCall).flatMap((path) => callsIn(project.parse(path)));
  const other = calls.find((call) => !takesConfig(call, config, resolver));
  if (!other) return calls;
  throw new MoveError(
    `${project.show(fileOf(other).path)} calls pikoRouter() with options of its own. Move them to piko.config, so that piko.action() can use the same application.`,
  );
}

function callsIn(file: SourceFile): NodePath<CallExpression>[] {
  const calls: NodePath<CallExpression>[] = [];
  file.program.traverse({
    CallExpression(call) {
      if (/(^|\.)pikoRouter$/.test(dottedName(call.node.callee) ?? '')) calls.push(call);
    },
  });
  return calls;
}

/** Whether the call has no argument, or only the value of `piko.config`. */
function takesConfig(call: NodePath<CallExpression>, config: SourceFile | undefined, resolver: Resolver): boolean {
  const [argument, second] = call.get('arguments');
  if (!argument) return true;
  const given = resolver.valueOf(argument);
  return !second && 'path' in given && fileOf(given.path) === config;
}

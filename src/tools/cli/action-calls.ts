import type { NodePath } from '@babel/traverse';
import type { AppInternals } from '../../boot/engine';
import { parseRoute, trimSlashes } from '../../router/pattern';
import { isTestFile } from '../move/home';
import { packageFolderOf } from '../source/package-folder';
import { actionCallsIn, type ActionCall } from '../move/action-calls';
import { Project } from '../source/project';
import { keyOf } from '../source/source-file';
import { configFilesIn } from './find-config';

/**
 * Tells a booted application of the `piko.action()` calls in the project's source, and returns their handlers. A command
 * that loads only `piko.config` never runs those calls, which close an action's implicit path and give it a URL.
 */
export function applyActionCalls(app: AppInternals, folder: string): string[] {
  const project = new Project(folder);
  const [config, otherConfig] = configFilesIn(folder);
  const ownPackage = config && !otherConfig ? packageFolderOf(config, folder) : folder;
  const calls = project.files
    .filter((path) => packageFolderOf(path, folder) === ownPackage && !isTestFile(project.show(path)))
    .filter((path) => project.read(path).text.includes('.action('))
    .map((path) => project.tryParse(path))
    .flatMap((file) => ('program' in file ? actionCallsIn(file) : []));
  const handlers = calls.flatMap((call) => {
    const action = app.actions!.get(trimSlashes(call.handler));
    // A wrong name must not stop `piko types`, whose file makes the compiler point at it.
    if (!action || action.declared.reach === 'never') return [];
    const url = urlOf(call);
    return app.useOnHostRoute(action.handler, url === undefined ? undefined : parseRoute(url, action.handler, 0))
      .handler;
  });
  return [...new Set(handlers)].sort();
}

function urlOf({ call }: ActionCall): string | undefined {
  const options = call.get('arguments')[1];
  const properties = options?.isObjectExpression() ? options.get('properties') : [];
  const value = properties.find(({ node }) => keyOf(node) === 'url')?.get('value') as NodePath | undefined;
  return value?.isStringLiteral() ? value.node.value : undefined;
}

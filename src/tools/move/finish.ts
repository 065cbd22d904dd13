import type { NodePath } from '@babel/traverse';
import { Editor } from '../source/editor';
import type { Project } from '../source/project';
import { fileOf, keyOf, type SourceFile } from '../source/source-file';
import { Resolver } from '../source/values';
import { actionCallsIn, readActionCall, type ActionCall } from './action-calls';
import { CleanUp } from './clean-up';
import { FINGERPRINTS, fingerprintOf, readFingerprints, saveFingerprints } from './fingerprints';
import { formatChanges } from './format';
import { byHome } from './home';
import { placeOf, type Result, type RouteOutcome } from './move';
import { selectRoutes, type Selector } from './selection';

/** Removes `old` from the selected routes, and the code that only it used. The edits are left in `project.changes`. */
export async function finish(
  project: Project,
  selector: Selector,
  onProgress: (text: string) => void,
): Promise<Result<'finished' | 'refused'>> {
  const resolver = new Resolver(project);
  const { routes: selected, unparsed } = selectRoutes(selector, resolver, (done, total) =>
    onProgress(`Reading file ${done + 1} of ${total}`),
  );
  const withOld = selected.filter(({ site }) => readActionCall(site)?.old);
  const homes = byHome(project, withOld);
  const routes: RouteOutcome<'finished' | 'refused'>[] = [];
  const calls = new Map<NodePath, ActionCall>();
  for (const [home, own] of homes) {
    const fingerprints = readFingerprints(project, home);
    for (const route of own) {
      const call = readActionCall(route.site)!;
      const { handler } = call;
      const hasChanged = fingerprints.has(handler) && fingerprints.get(handler) !== fingerprintOf(call.old!, resolver);
      const reason = `its old handler has changed since the move. Make the same change in the action, then delete the line of "${handler}" from ${FINGERPRINTS}`;
      routes.push({
        ...placeOf(route, project),
        handler,
        ...(hasChanged ? { outcome: 'refused', reason } : { outcome: 'finished' }),
      });
      if (!hasChanged) calls.set(call.call, call);
    }
  }
  const result = {
    routes,
    unchanged: selected.filter(({ site }) => readActionCall(site)).length - withOld.length,
    unparsed,
  };
  if (calls.size === 0) return result;

  onProgress('Looking for the code that only the old handlers use');
  const cleanUp = new CleanUp(project);
  const editors = new Map<SourceFile, Editor>();
  for (const { call } of calls.values()) {
    const file = fileOf(call);
    if (!editors.has(file)) editors.set(file, new Editor(file));
    removeOld(call, editors.get(file)!);
  }
  for (const [{ path }, editor] of editors) project.change(path, editor.result());
  cleanUp.run();
  await formatChanges(project, onProgress);
  for (const home of homes.keys()) forgetFinished(project, home, [...calls.values()]);
  return result;
}

/** `when` goes with `old`, since it has nothing else to choose. */
function removeOld(call: ActionCall['call'], editor: Editor): void {
  const [handler, options] = call.get('arguments');
  const properties = options!.get('properties') as NodePath[];
  const removed = properties.filter(({ node }) => keyOf(node) === 'old' || keyOf(node) === 'when');
  if (removed.length < properties.length) for (const property of removed) editor.remove(property);
  else editor.replace({ start: handler!.node.end, end: options!.node.end }, '');
  joinClosingBracket(call, editor);
}

/** Pulls up the `)` of a route that was written over several lines only because of its old handler. */
function joinClosingBracket({ node, parent }: ActionCall['call'], editor: Editor): void {
  if (parent.type !== 'CallExpression' || parent.callee.loc!.end.line !== node.loc!.start.line) return;
  const gap = { start: node.end!, end: parent.end! - 1 };
  if (/^,?\s*\n\s*$/.test(editor.file.text.slice(gap.start, gap.end))) editor.replace(gap, '');
}

/** Another route may still have the same action with `old`. */
function forgetFinished(project: Project, home: string, finished: readonly ActionCall[]): void {
  const fingerprints = readFingerprints(project, home);
  const files = project.files
    .filter((path) => /\bold\b/.test(project.read(path).text))
    .map((path) => project.tryParse(path));
  const open = new Set(
    files
      .flatMap((file) => ('program' in file ? actionCallsIn(file) : []))
      .flatMap(({ handler, old }) => (old ? handler : [])),
  );
  const dropped = finished.filter(({ handler }) => !open.has(handler) && fingerprints.delete(handler));
  if (dropped.length > 0) saveFingerprints(project, home, fingerprints);
}

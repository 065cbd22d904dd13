import type { Express } from 'express';
import type { AppInternals } from '../../boot/engine';
import { actionMarkOf } from '../../express/action';
import { appBehind } from '../../express/boot';
import { flatten, handleOf, routerOf, type Layer, type StackEntry } from './express-stack';

/** An entry of Express's stack, with what stands behind it. */
export interface Entry extends StackEntry {
  readonly host: Express;
  /** The application, if the entry is a `pikoRouter()`. */
  readonly piko: AppInternals | undefined;
  /** Present if the entry holds routes that cannot be listed. */
  readonly whyUnreadable: string | undefined;
}

/** Lists an app's entries in order. It waits for the boots of the applications among them. */
export function entriesOf(host: Express): Promise<Entry[]> {
  return Promise.all(
    flatten(routerOf(host)!).map(async (entry) => {
      const layer = entry.layers.at(-1)!;
      const piko = await appBehind(handleOf(layer));
      return { ...entry, host, piko, whyUnreadable: piko ? undefined : whyUnreadable(layer) };
    }),
  );
}

/** A layer keeps the name of the function that it was made for, whatever has replaced that function since. */
function whyUnreadable(layer: Layer): string | undefined {
  const [name, handle] = [layer.name, handleOf(layer)];
  if (name === 'mounted_app') return 'cannot tell: Express hides the routes of a sub-app. Report on that app by itself';
  if ((name !== 'router' && name !== 'piko') || routerOf(handle) || actionMarkOf(handle)) return undefined;
  const hidden = name === 'piko' ? 'pikoRouter()' : 'Router';
  return `cannot tell: a wrapper hides the routes of this ${hidden}. Load the app without the tool that wraps it`;
}

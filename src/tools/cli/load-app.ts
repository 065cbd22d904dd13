import { readFileSync } from 'node:fs';
import Module from 'node:module';
import { setImmediate } from 'node:timers/promises';
import type { Express } from 'express';
import { toError } from '../../core/errors';
import { defaultExport, loadFile } from '../../core/load-file';
import { isEsm } from '../../core/module-system';
import { stackOf } from '../report/express-stack';
import { configFilesIn } from './find-config';
import { existingFile, prepareProcess } from './load-project';
import { refuseEarlyExit } from './output';
import { captureServers, type Servers } from './servers';
import { UsageError } from './usage-error';

/** How long to wait for `listen()`, when it is the only way to get the app. */
const LISTEN_MS = 30_000;
/** How long to wait for `listen()`, when the app is exported too. The call may depend on the environment. */
const OPTIONAL_LISTEN_MS = 10_000;
/** How long to wait for more routes. An open connection or a timer looks the same as work that is not done. */
const SETTLE_MS = 1000;
const POLL_MS = 10;

const MAIN_GUARD = /\brequire\.main\b|\bmodule\.parent\b|\bprocess\.argv\[1\]/;
const EXPORT = /\bmodule\.exports\b|^\s*exports?\b/m;
const FACTORY_NAME =
  /^(create|make|build|get|init|setup|start)(Express)?(App|Application|Server)$|^(start|main|bootstrap)$/;

export async function loadExpressApp(folder: string, given: string): Promise<Express> {
  return (await AppLoader.start(folder, [given])).fromFile(given);
}

/** Gets the Express app from a user's code, which may export it, make it in a function, or only listen with it. */
export class AppLoader {
  private constructor(
    private readonly folder: string,
    private readonly servers: Servers,
  ) {}

  /** Prepares the process to load these files. */
  static async start(folder: string, names: string[]): Promise<AppLoader> {
    await prepareProcess([...names.map((name) => existingFile(folder, name)), ...configFilesIn(folder)], folder);
    refuseEarlyExit();
    return new AppLoader(folder, captureServers());
  }

  /** Forgets the servers that listen on any free port so far. Those of a setup file are its mocks, not the app. */
  ignoreMockServers(): void {
    for (const [server, { isAnyPort }] of this.servers.listening) if (isAnyPort) this.servers.listening.delete(server);
  }

  async fromFile(name: string): Promise<Express> {
    const file = existingFile(this.folder, name);
    const source = readFileSync(file, 'utf8');
    const hasGuard = MAIN_GUARD.test(source);
    // A file with exports is loaded as a test loads it, so what it keeps for production does not start.
    const exported = await (hasGuard && !EXPORT.test(source) ? runAsMain(file) : loadFile(file));
    return this.fromValue(exported, name, !hasGuard && source.includes('.listen('));
  }

  /** `name` says where the value is from, for messages. */
  async fromValue(value: unknown, name: string, mayListen = false): Promise<Express> {
    const isListening = (): boolean => this.#listeningApps().length > 0;
    let app = await this.#appIn(value);
    if (!app) await setImmediate();
    if (!app && !isListening()) app = await this.#appIn(await callFactory(value, name));
    if (!app || mayListen) await waitForIdle(app ? OPTIONAL_LISTEN_MS : LISTEN_MS, isListening);
    await waitForIdle(SETTLE_MS);
    if (app) return app;
    const apps = this.#listeningApps();
    if (apps.length === 1) return apps[0]!;
    if (apps.length > 1) throw new UsageError(`${name} listens with ${apps.length} Express apps. Export one as "app".`);
    throw new UsageError(
      `${name} must export the Express app itself, its server or a function that makes it, or call listen() ` +
        `with the app within ${LISTEN_MS / 1000} seconds.`,
    );
  }

  async #appIn(exported: unknown): Promise<Express | undefined> {
    const main: unknown = await defaultExport(exported);
    const named = (key: string): unknown[] =>
      [main, exported].map((holder) => (Object(holder) as Record<string, unknown>)[key]);
    for (const candidate of [main, ...named('app'), ...named('server')]) {
      const value: unknown = await candidate;
      const app = stackOf(value) ? (value as Express) : this.servers.appOf(value);
      if (app) return app;
    }
    return undefined;
  }

  #listeningApps(): Express[] {
    return [...new Set([...this.servers.listening.keys()].flatMap((server) => this.servers.appOf(server) ?? []))];
  }
}

/** Waits until the process has nothing left to do, `isDone` is true, or the time is up. Returns false for the last. */
export async function waitForIdle(ms: number, isDone = (): boolean => false): Promise<boolean> {
  // Node emits 'beforeExit' a second time only if the event loop has had work since the first.
  await setImmediate();
  const deadline = Date.now() + ms;
  return new Promise((resolve) => {
    const finish = (): void => {
      clearInterval(timer);
      process.off('beforeExit', finish);
      resolve(Date.now() <= deadline);
    };
    const timer = setInterval(() => (isDone() || Date.now() > deadline) && finish(), POLL_MS).unref();
    process.on('beforeExit', finish);
  });
}

/** Loads a file as `node file` does, so that `require.main === module` is true in it. */
function runAsMain(file: string): unknown {
  process.argv = [process.execPath, file];
  if (isEsm(file)) return loadFile(file);
  return (Module as unknown as { _load(file: string, parent: null, isMain: true): unknown })._load(file, null, true);
}

/** Calls the default export, or else an export with a name such as `createApp`, if it is a function. */
async function callFactory(exported: unknown, name: string): Promise<unknown> {
  const main: unknown = await defaultExport(exported);
  const named = [main, exported]
    .flatMap((holder) => Object.entries(Object(holder) as object))
    .filter(([key]) => key === 'app' || FACTORY_NAME.test(key))
    // A function that only makes the app goes before one that also starts it.
    .toSorted(([a], [b]) => Number(/^(start|main|boot)/.test(a)) - Number(/^(start|main|boot)/.test(b)));
  const factory = [main, ...named.map(([, value]) => value as unknown)].find((each) => typeof each === 'function');
  try {
    return await (factory as (() => unknown) | undefined)?.();
  } catch (error) {
    if (error instanceof UsageError) throw error;
    throw new UsageError(
      `the function in ${name} failed when it was called with no arguments. If it needs some, name a file that ` +
        `calls it and exports the result.\n${toError(error).stack}`,
    );
  }
}

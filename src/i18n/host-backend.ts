import { reportError } from '../core/app-context';
import { PikoError } from '../core/errors';
import { attempt } from '../core/maybe-promise';
import type { I18next } from './i18next';

type Done = (error?: unknown, messages?: unknown) => void;

interface Backend {
  read(language: string, namespace: string, done: Done): unknown;
}

interface Connector {
  backend?: Backend | null;
  callbackApi?: boolean;
  load(languages: string[], namespaces: string[], done: () => void): void;
}

interface Internals {
  isInitializing?: boolean;
  options: { ns?: string | string[] };
  services: { backendConnector?: Connector; languageUtils: { toResolveHierarchy(language: string): string[] } };
}

/** How long to wait for the backend, in seconds. i18next's own retries take 11. */
const TIMEOUT = 30;

/**
 * Loads these languages through the host's i18next backend. It gives up after `TIMEOUT`, because requests wait for the
 * boot.
 */
export function loadFromBackend(instance: I18next, languages: readonly string[]): Promise<void> {
  let timer: NodeJS.Timeout;
  return new Promise<void>((resolve, reject) => {
    timer = setTimeout(() => {
      reportError(new PikoError('E_CATALOGUE', `the host's i18next has not loaded its messages in ${TIMEOUT} s.`));
      resolve();
    }, TIMEOUT * 1000);
    load(instance, languages).then(resolve, reject);
  }).finally(() => clearTimeout(timer));
}

/**
 * Loads through the backend connector. i18next's `loadLanguages` would add the languages to the host's `preload`
 * option.
 */
async function load(instance: I18next, languages: readonly string[]): Promise<void> {
  const internals = instance as unknown as Internals;
  if (internals.isInitializing && !instance.isInitialized) {
    await new Promise<void>((resolve) => instance.on('initialized', resolve));
  }
  const connector = internals.services.backendConnector;
  const backend = connector?.backend;
  if (!backend) return;
  const { languageUtils } = internals.services;
  const wanted = [...new Set(languages.flatMap((tag) => [tag, ...languageUtils.toResolveHierarchy(tag)]))];
  const takesCallback = connector.callbackApi ?? backend.read.length !== 2;
  const temporary = (connector.backend = takesCallback ? withErrorHandling(backend) : backend);
  try {
    await new Promise<void>((resolve) => connector.load(wanted, [internals.options.ns ?? []].flat(), () => resolve()));
  } finally {
    if (connector.backend === temporary) connector.backend = backend;
  }
}

/**
 * Wraps a backend's `read` so that its errors are reported. i18next also calls `read` from its retry timer, and catches
 * neither a throw nor a rejection.
 */
function withErrorHandling(backend: Backend): Backend {
  const read: Backend['read'] = (language, namespace, callback) => {
    const done: Done = (...outcome) => void attempt(() => callback(...outcome), reportError);
    return attempt(
      () => backend.read(language, namespace, done),
      (error) => {
        reportError(error);
        done(error, false);
      },
    );
  };
  return new Proxy(backend, { get: (target, name): unknown => (name === 'read' ? read : Reflect.get(target, name)) });
}

import { styleText } from 'node:util';
import type { Express } from 'express';
import { compare, type EngineResult } from '../compare/compare';
import { hasCredentials } from '../compare/guest';
import { readHeaders, readRequest } from '../compare/request';
import type { ComparedRequest, CompareOptions } from '../compare/types';
import { flatten, routerOf } from '../report/express-stack';
import { describeComparison } from './describe-comparison';
import { addHeader } from './header-list';
import { AppLoader, waitForIdle } from './load-app';
import { RequestFiles } from './request-files';
import type { Outcome } from './run';
import { loadSetup, type Setup } from './setup-file';
import { printableJson, type Paint } from './short-diff';
import { UsageError } from './usage-error';

interface CompareFlags {
  app?: string;
  setup?: string;
  strict?: boolean;
  header?: string[];
  writes?: boolean;
  ignore?: string[];
  limit?: string;
  json?: boolean;
}

/** How long to wait for late routes when nothing was compared. */
const LATE_ROUTES_MS = 5000;

export async function compareCommand(flags: CompareFlags, names: string[], folder: string): Promise<Outcome> {
  const { header = [], ignore = [], limit = '100', json, strict = false } = flags;
  if (!/^[1-9]\d*$/.test(limit)) throw new UsageError('--limit takes a whole number from 1, as in: --limit 20');
  const headers = headersIn(header);
  const files = new RequestFiles(names, folder);
  const { app, setup } = await load(flags, folder);
  const sharedHeaders = header.length > 0 ? { ...readHeaders(setup.headers), ...headers } : setup.headers;
  let isSignedIn = setup.users !== undefined || hasCredentials({ url: '/', headers: readHeaders(sharedHeaders) });

  async function* requests(): AsyncGenerator<string | ComparedRequest> {
    for (const request of setup.requests ?? []) {
      isSignedIn ||= hasCredentials(readRequest(request));
      yield request;
    }
    for await (const request of names.length > 0 ? files : []) {
      isSignedIn ||= hasCredentials({ headers: {}, ...request });
      // A recorded cookie has often expired, so the command line's wins.
      yield request.headers ? { ...request, headers: { ...request.headers, ...headers } } : request;
    }
  }

  const size = sizeOf(app);
  const result = await compare(app, {
    ...setup,
    requests: names.length > 0 || setup.requests ? requests() : undefined,
    headers: sharedHeaders,
    writes: flags.writes ?? setup.writes,
    ignore: [...(setup.ignore ?? []), ...ignore],
    strict,
    limit: Number(limit),
    // Routes with no old version are left out, since a log also has the URLs of routes that were moved and deleted long
    // ago.
    onlyMoved: true,
    onProgress: (sent) => showProgress(`Requests compared: ${sent}`),
  }).finally(() => showProgress(''));
  await refuseLateRoutes(app, size, result);
  const output = json
    ? printableJson({ ...result, skipped: files.skipped })
    : describeComparison(result, { skipped: files.skipped, hasCredentials: isSignedIn, strict, paint });
  return { output, code: (strict ? result.proven : result.same) ? 0 : 1 };
}

async function load(flags: CompareFlags, folder: string): Promise<{ app: Express; setup: CompareOptions }> {
  const names = [flags.setup, flags.app].filter((name) => name !== undefined);
  if (names.length === 0) throw new UsageError("name the app's file, as in: piko compare --app app.js");
  const loader = await AppLoader.start(folder, names);
  // The setup is loaded first, since it may point the app at a scratch database.
  const { app, ...setup } = flags.setup === undefined ? ({} as Setup) : await loadSetup(folder, flags.setup);
  loader.ignoreMockServers();
  if ((app === undefined) === (flags.app === undefined))
    throw new UsageError(`give the app in one way: as "app" in ${flags.setup}, or with --app.`);
  const loading =
    flags.app === undefined ? loader.fromValue(app, `"app" of ${flags.setup}`) : loader.fromFile(flags.app);
  return { app: await loading, setup };
}

/** Throws if the app has grown since the comparison read its routes. */
async function refuseLateRoutes(app: Express, size: number, { routes }: EngineResult): Promise<void> {
  const hasGrown = (): boolean => sizeOf(app) > size;
  const isEmpty = routes.every(({ state }) => state === 'unproven');
  const isSettled = !isEmpty || (await waitForIdle(LATE_ROUTES_MS, hasGrown));
  const advice = 'Export a promise of the finished app, or an async function that makes it.';
  if (hasGrown()) throw new UsageError(`the app added routes or middleware after the comparison had begun. ${advice}`);
  if (!isSettled) process.stderr.write(`piko: nothing was proven, and the app may still be starting. ${advice}\n`);
}

function sizeOf(app: Express): number {
  return flatten(routerOf(app)!).length;
}

function headersIn(given: string[]): Record<string, string> {
  const headers = new Map<string, string>();
  for (const header of given) {
    const [, name = '', value = ''] = /^([^:]*):(.*)$/s.exec(header)?.map((part) => part.trim()) ?? [];
    // The message leaves the header out, as it may hold a token.
    if (!value || !addHeader(headers, name, value))
      throw new UsageError('--header takes a name and a value in quotes, as in: --header "Cookie: sid=123"');
  }
  return Object.fromEntries(headers);
}

/** Shows a line of progress. The cursor goes back to the start of the line, so that the app's own log overwrites it. */
function showProgress(text: string): void {
  if (process.stderr.isTTY && process.env.TERM !== 'dumb') process.stderr.write(`\x1b[K${text}\r`);
}

// Before Node 20.18, styleText() does not look at the stream itself.
const paint: Paint = (style, text) =>
  process.stdout.isTTY && process.stdout.hasColors() ? styleText(style, text) : text;

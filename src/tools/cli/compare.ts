import { styleText } from 'node:util';
import { compare } from '../compare/compare';
import { hasCredentials } from '../compare/guest';
import { describeComparison } from './describe-comparison';
import { addHeader } from './header-list';
import { loadExpressApp } from './load-app';
import { RequestFiles } from './request-files';
import type { RecordedRequest } from './request-line';
import type { Outcome } from './run';
import type { Paint } from './short-diff';
import { UsageError } from './usage-error';

interface CompareFlags {
  app?: string;
  header?: string[];
  writes?: boolean;
  ignore?: string[];
  limit?: string;
  json?: boolean;
}

export async function compareCommand(flags: CompareFlags, names: string[], folder: string): Promise<Outcome> {
  const { app, header = [], writes, ignore, limit = '100', json } = flags;
  if (app === undefined) throw new UsageError('name the file that exports the app, as in: piko compare --app app.js');
  if (!/^[1-9]\d*$/.test(limit)) throw new UsageError('--limit takes a whole number from 1, as in: --limit 20');
  const headers = headersIn(header);
  const files = new RequestFiles(names, folder);
  let isSignedIn = hasCredentials({ url: '/', headers });

  async function* requests(): AsyncGenerator<RecordedRequest> {
    for await (const request of files) {
      isSignedIn ||= hasCredentials({ headers: {}, ...request });
      // A recorded cookie has often expired, so the command line's wins.
      yield request.headers ? { ...request, headers: { ...request.headers, ...headers } } : request;
    }
  }

  const result = await compare(await loadExpressApp(folder, app), {
    requests: names.length > 0 ? requests() : undefined,
    headers,
    writes,
    ignore,
    limit: Number(limit),
    // Routes with no old version are left out, since a log also has the URLs of routes that were moved and deleted long
    // ago.
    onlyMoved: true,
    onProgress: (sent) => showProgress(`Requests compared: ${sent}`),
  }).finally(() => showProgress(''));
  const output = json
    ? JSON.stringify({ ...result, skipped: files.skipped }, null, 2)
    : describeComparison(result, { skipped: files.skipped, hasCredentials: isSignedIn, paint });
  return { output, code: result.same ? 0 : 1 };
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

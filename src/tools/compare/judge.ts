import { isDeepStrictEqual } from 'node:util';
import { compareChanges, leftOver, mapThree, needsReset, type Three } from './changes';
import { differencesIn, type Mismatch } from './differences';
import { recheck } from './recheck';
import { isRead } from './request';
import type { ObservedRound, Send } from './round';
import { isIgnored, joinFindings, valueFindings, type Findings } from './values';

const TOO_MANY_REQUESTS = 429;

/** Sends a round and compares it. What may be chance is confirmed in more rounds. */
export async function sendAndJudge(
  send: () => Promise<ObservedRound>,
  ignore: readonly string[],
  hasReset: boolean,
): Promise<Findings & { round: ObservedRound }> {
  const round = await send();
  const { doubts, mismatches } = judge(round, ignore);
  // Without `reset`, a change that has been made once may not be made again.
  const isRepeatable = ({ where }: Mismatch): boolean =>
    hasReset || (isRead(round.request.method) && !/^(db|state)\b/.test(where));
  const confirmed = await recheck(mismatches, isRepeatable, async () => {
    const next = await send();
    // A repeat with another status is ignored, since a rate limit may have been reached by now.
    if ([next.before, next.after, next.again].some(({ status }) => status !== round.before.status)) return undefined;
    const found = judge(next, ignore);
    return found.doubts.every((doubt) => doubts.includes(doubt)) ? found.mismatches : undefined;
  });
  const unknown = confirmed.filter(({ doubt }) => doubt === 'unknown');
  return {
    round,
    mismatches: confirmed.filter(({ doubt }) => doubt !== 'unknown'),
    doubts: [...doubts, ...unknown.map(({ where }) => `${where} cannot be compared, as it may vary on every send`)],
  };
}

/** Compares the answers and the effects of one round. */
function judge(round: ObservedRound, ignore: readonly string[]): Findings {
  const sends = [round.before, round.after, round.again] as const;
  const answers = { mismatches: differencesIn(round, ignore), doubts: doubtsAbout(round) };
  // The effects of another status follow from it.
  if (answers.doubts.length > 0 || answers.mismatches.some(({ where }) => where === 'status')) return answers;
  const data = (['db', 'state'] as const).map((where) => ({
    where,
    changes: mapThree(sends, ({ start, end }) => ({ start: start[where], end: end[where] })),
  }));
  const place = data.map(({ where, changes }) => leftOver(where, changes, ignore)).find(Boolean);
  if (place) {
    // The answer to a write usually tells of the data, so it cannot be compared either.
    const mismatches = isRead(round.request.method) ? answers.mismatches : [];
    return { mismatches, doubts: [needsReset(`the first send changed ${place} for the next`)] };
  }
  const sessions = mapThree(sends, ({ session }) => session);
  return joinFindings([
    answers,
    ...data.map(({ where, changes }) => compareChanges(where, changes, ignore)),
    compareChanges('session', sessions, ignore),
    compareCalls(sends, ignore),
  ]);
}

/** Why the answers of a round cannot be compared. */
function doubtsAbout({ request, before, after, again }: ObservedRound): string[] {
  const bodyError = after.bodyError ?? before.bodyError ?? again.bodyError;
  if (bodyError)
    return [bodyError === 'did not end' ? 'the answer did not end, and was cut off' : 'the answer broke off'];
  const statuses = before.status === again.status ? before.status : `${before.status}, then ${again.status}`;
  const problem = `the old route answered ${statuses}`;
  // A limiter that refuses all three sends hides the route as well as one that sets in between them.
  if (before.status === TOO_MANY_REQUESTS || again.status === TOO_MANY_REQUESTS)
    return [`${problem}, so raise the rate limit, or clear it in "reset"`];
  if (before.status === again.status) return [];
  return [isRead(request.method) ? problem : needsReset(problem)];
}

function compareCalls(sends: Three<Send>, ignore: readonly string[]): Findings {
  const [before, after, again] = mapThree(sends, ({ calls }) => calls);
  if (isIgnored('calls', ignore) || isDeepStrictEqual(before, after)) return joinFindings([]);
  if (before.length === again.length) return valueFindings('calls', [before, after, again], ignore);
  const problem = `the old route made ${before.length} calls, then ${again.length}`;
  return { mismatches: [], doubts: [`${problem}, so clear in "reset" what it keeps between requests`] };
}

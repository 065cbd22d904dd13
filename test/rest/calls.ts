import { setTimeout as sleep } from 'node:timers/promises';

/** Makes calls at once, and counts the answers of each status. */
export async function parallelStatuses(count, call) {
  const counts = {};
  for (const { status } of await Promise.all(Array.from({ length: count }, (_, index) => call(index))))
    counts[status] = (counts[status] ?? 0) + 1;
  return counts;
}

/** The first answer with another status, or the last one of 500 tries. */
export async function retryWhile(status, call) {
  let response = await call();
  for (let tries = 1; response.status === status && tries < 500; tries++) response = await sleep(20).then(call);
  return response;
}

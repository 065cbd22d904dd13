import { FastApplication, pikoRouter } from 'piko-express';

/** A router whose handlers are given by keys such as `'GET /post/:id'`. */
export function fast(handlers, config = {}) {
  const application = new FastApplication(config);
  for (const [key, handler] of Object.entries(handlers)) application.listen(...key.split(' '), handler);
  return pikoRouter(application);
}

/** A promise with its `resolve` on it. */
export function signal() {
  let resolve;
  const promise = new Promise((settle) => (resolve = settle));
  return Object.assign(promise, { resolve });
}

/** Waits for something that announces nothing. Jest's timeout ends the wait. */
export async function until(condition) {
  while (!condition()) await new Promise((resolve) => setTimeout(resolve, 5).unref());
}

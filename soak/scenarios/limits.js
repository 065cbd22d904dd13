// The limits of docs/http.md: just inside them, just past them and far past them; and the cost of what they let in.
const { gzipSync } = require('node:zlib');
const { form, json, multipart, withHeaders } = require('../support/bodies');
const { answerTo } = require('../support/client');
const { count, megabytes, seconds } = require('../support/report');
const { HEAP_LIMIT_MB, startServer } = require('../support/server');

const MB = 2 ** 20;
const AT_ONCE_MS = 5000;
/** Linear cost gives about 10, or up to twice that once data outgrows the caches; quadratic cost nearly 100. */
const COST_RATIO_ALLOWED = 30;

const times = (length, make) => Array.from({ length }, (_, index) => make(index));
const fields = (number, name = (index) => `field${index}`) => times(number, (index) => [name(index), 'value']);
const nested = (depth, root = 'a') => [root + '[a]'.repeat(depth), 'value'];
const nestedJson = (depth) => `${'['.repeat(depth)}1${']'.repeat(depth)}`;
const jsonOfSize = (bytes) => json(`{"text":"${'x'.repeat(bytes - '{"text":""}'.length)}"}`);
const file = (bytes) => ['file', 'x'.repeat(bytes), 'file.txt'];

function gzipped({ headers, body }) {
  return { headers: { ...headers, 'content-encoding': 'gzip' }, body: gzipSync(body) };
}

// [what, its limit, a size far past it, the status past it, a request of a given size]
const LIMITS = [
  ['JSON bytes', MB, 4 * MB, 413, jsonOfSize],
  ['JSON bytes once inflated', MB, 64 * MB, 413, (bytes) => gzipped(jsonOfSize(bytes))],
  ['form bytes', MB, 4 * MB, 413, (bytes) => form([['a', 'x'.repeat(bytes - 2)]])],
  ['multipart field bytes', MB, 8 * MB, 413, (bytes) => multipart(times(2, (i) => [i, 'x'.repeat((bytes + i) / 2)]))],
  ['upload bytes', 10 * MB, 10.9 * MB, 413, (bytes) => multipart([file(MB), file(bytes - MB)])],
  ['files', 20, 20_000, 413, (number) => multipart(times(number, () => file(1)))],
  ['form fields', 1000, 50_000, 413, (number) => form(fields(number))],
  ['multipart fields', 1000, 50_000, 413, (number) => multipart(fields(number))],
  ['JSON levels', 32, 500_000, 400, (depth) => json(`{"a":${nestedJson(depth)}}`)],
  ['form levels', 32, 300_000, 400, (depth) => form([nested(depth)])],
  ['multipart levels', 32, 5000, 400, (depth) => multipart([nested(depth)])],
];

// [what, its usual size, a request of a given size]
const COSTS = [
  ['JSON items', 4000, (number) => json(JSON.stringify({ items: times(number, (id) => ({ id })) }))],
  ['JSON keys', 2000, (number) => json(JSON.stringify(Object.fromEntries(fields(number))))],
  ['JSON depth', 3, (depth) => json(`[${times(2000, () => nestedJson(depth))}]`)],
  ['digits bound to a number', 100_000, (digits) => form([['amount', `${'1'.repeat(digits)}x`]])],
  ['form fields', 100, (number) => form(fields(number))],
  ['form fields of one name', 100, (number) => form(fields(number, () => 'items[]'))],
  ['form rows', 100, (number) => form(fields(number, (index) => `items[${index}][name]`))],
  ['form depth', 3, (depth) => form(times(100, (index) => nested(depth, `field${index}`)))],
  ['multipart fields', 100, (number) => multipart(fields(number))],
  ['upload bytes', 1_000_000, (bytes) => multipart([file(bytes)])],
  ['files', 2, (number) => multipart(times(number, () => file(1000)))],
];

async function checkLimit(report, { client }, [what, limit, far, refusal, requestOf]) {
  const answers = [];
  for (const size of [limit, limit + 1, far]) answers.push(await client.send('/', requestOf(size)));
  const statuses = answers.map(({ status }) => status);
  const slowest = Math.max(answers[1].ms, answers[2].ms);
  report.check(
    `${statuses}` === `${[200, refusal, refusal]}` && slowest < AT_ONCE_MS,
    `going past ${count(limit)} ${what} is refused at once`,
    `${statuses.join(', ')} at, just past and far past it, within ${seconds(slowest)}`,
  );
}

/** Sends the start of a request, then filler for as long as there is no answer. */
async function checkEndless(report, { client }, what, { headers, body }) {
  const request = client.open('/', { method: 'POST', headers });
  const filler = Buffer.alloc(64 * 1024, 'x');
  const answer = answerTo(request);
  const pour = (error) => error || request.destroyed || request.write(filler, (failed) => setImmediate(pour, failed));
  request.write(body.subarray(0, body.indexOf('xxx')), pour);
  const { status, ms } = await answer;
  request.destroy();
  report.check(status === 413 && ms < AT_ONCE_MS, `${what} is refused at once`, `${status} in ${seconds(ms)}`);
}

async function checkCost(report, server, [what, usual, requestOf], rounds) {
  const requests = [requestOf(usual), requestOf(10 * usual)];
  let [small, large] = [Infinity, Infinity];
  // Noise only adds, so the least of several rounds is the steadiest figure.
  for (let round = 0; round < rounds; round++) {
    small = Math.min(small, await server.cpuPerRequest('/', requests[0], 10));
    large = Math.min(large, await server.cpuPerRequest('/', requests[1], 2));
  }
  report.check(
    large / small <= COST_RATIO_ALLOWED,
    `the cost of ${what} is linear`,
    `${small.toFixed(1)} ms of CPU for ${count(usual)}, ${(large / small).toFixed(1)} times that for ${count(10 * usual)}`,
  );
}

module.exports = async function limits(report, { short }) {
  // Node 20's size. Node 24 lets its young generation grow far larger, and the peak would mostly measure that.
  const server = await startServer('bodies', {}, ['--max-semi-space-size=16']);
  for (const limit of LIMITS) await checkLimit(report, server, limit);
  for (const [what, request] of Object.entries({ body: jsonOfSize(100), upload: multipart([file(100)]) })) {
    await checkEndless(report, server, `an endless ${what}`, request);
    await checkEndless(report, server, `a 10 GB ${what}`, withHeaders(request, { 'content-length': 10 * 1024 * MB }));
  }
  for (const cost of COSTS) await checkCost(report, server, cost, short ? 3 : 15);

  // The heap's limit does not cover buffers.
  const peak = await server.ask('peakMemory');
  report.check(peak < HEAP_LIMIT_MB * MB, `the whole process stays under ${HEAP_LIMIT_MB} MB`, megabytes(peak));
  report.none(await server.leftoverFiles(), 'no temporary file stays');
  report.none(await server.ask('unhandled'), 'no rejection goes unhandled');
};

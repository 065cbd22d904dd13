// Requests that wait behind a slow page on one connection, whose client hangs up at each stage of them.
const net = require('node:net');
const { setTimeout: sleep } = require('node:timers/promises');
const { json, multipart } = require('../support/bodies');
const { inParallel } = require('../support/client');
const { count } = require('../support/report');
const { startServer } = require('../support/server');

const SLOW_PAGE = Buffer.from('GET /slow HTTP/1.1\r\nHost: a\r\n\r\n');
const BODIES = [
  json(JSON.stringify({ text: 'x'.repeat(1000) })),
  // Large enough to arrive in several chunks.
  multipart([
    ['title', 'Soup'],
    ['file', 'x'.repeat(150_000), 'a.txt'],
  ]),
];
const PATHS = ['/upload', '/refused', '/multer', '/passed'];
const HANG_UPS = ['destroy', 'resetAndDestroy', 'end'];

// [where the client stops, how many bytes of a request it has sent by then, how long it waits in ms]
const STAGES = [
  ['in the headers', (head) => head - 10, 10],
  ['after the headers', (head) => head, 10],
  ['early in the body', (head) => head + 30, 10],
  ['halfway through the body', (head, body) => head + body / 2, 30],
  ['before the last byte', (head, body) => head + body - 1, 30],
  ['at the last byte', (head, body) => head + body, 0],
  ['while the action runs', (head, body) => head + body, 150],
  ['as the answers leave', (head, body) => head + body, 300],
];

/** The slow page, a whole request, and the same request again up to the stage. */
function bytesFor(path, { headers, body }, lengthAt) {
  const type = headers['content-type'];
  const head = `POST ${path} HTTP/1.1\r\nHost: a\r\nContent-Type: ${type}\r\nContent-Length: ${body.length}\r\n\r\n`;
  const request = Buffer.concat([Buffer.from(head), body]);
  return Buffer.concat([SLOW_PAGE, request, request.subarray(0, lengthAt(head.length, body.length))]);
}

async function sendAndHangUp(port, { bytes, waitMs, hangUp }) {
  const socket = net.connect(port, '127.0.0.1').on('error', () => undefined);
  const closed = new Promise((resolve) => socket.on('close', resolve));
  await new Promise((resolve) => socket.resume().write(bytes, resolve));
  await sleep(waitMs);
  socket[hangUp]();
  await closed;
}

module.exports = async function pipelining(report, { short }) {
  const cases = STAGES.flatMap(([, lengthAt, waitMs]) =>
    PATHS.flatMap((path) => BODIES.map((body) => bytesFor(path, body, lengthAt))).flatMap((bytes) =>
      HANG_UPS.map((hangUp) => ({ bytes, waitMs, hangUp })),
    ),
  );
  const total = cases.length * (short ? 1 : 20);
  for (const express of ['express', 'express4']) {
    const server = await startServer('parsers', { express });
    await server.client.send('/upload', BODIES[1]);
    const before = await server.ask('descriptors');
    await inParallel({ to: total, width: 16 }, (index) =>
      sendAndHangUp(server.client.port, cases[index % cases.length]),
    );
    const { status } = await server.client.send('/upload', BODIES[1]);
    report.check(
      status === 200,
      `${express} lives through ${count(total)} hang-ups`,
      `the next request gets ${status}`,
    );
    report.none(await server.leftoverFiles(), 'no temporary file stays');
    const after = await server.ask('descriptors');
    report.check(after <= before, 'no descriptor stays open', `${before} before, ${after} after`);
    report.none(await server.ask('unhandled'), 'no rejection goes unhandled');
  }
};

// The memory and CPU that the layer takes for a body or a query, beside multer and Express's own parsers.
const { form, multipart } = require('../support/bodies');
const { megabytes } = require('../support/report');
const { startServer } = require('../support/server');

const RATIO_ALLOWED = 2;
const AT_ONCE = 40;

const times = (length, make) => Array.from({ length }, (_, index) => make(index));
const UPLOAD = multipart([['file', 'x'.repeat(9 * 2 ** 20), 'file.txt']]);
const PARAMETERS = times(2400, (index) => `;${index.toString(36)}=1`).join('');
const LONG_HEADERS = multipart(times(700, (index) => [`field${index}"${PARAMETERS}; last="`, '']));

// [what, its path, its request, the statuses that it may get]
const UPLOADS = [
  ['uploads of 9 MB', '/upload', UPLOAD, [200]],
  ['uploads of 9 MB that a filter refuses', '/refused', UPLOAD, [403]],
  ['uploads of 9 MB that multer reads again as a filter', '/multer', UPLOAD, [200]],
  ['forms with 2,400 parameters on each part', '/upload', LONG_HEADERS, [400]],
];

// [what, its path, its request, how many make a round]
const COSTS = [
  ['a percent-encoded form of 1 MB', '/form', form([['text', '%C3%A9'.repeat(170_000)]]), 10],
  ['a form of 1,000 percent-encoded fields', '/form', form(times(1000, (i) => [`f${i}`, '%C3%A9'.repeat(160)])), 10],
  ['a query of x[990][990]', `/query?${times(800, (index) => `x${index}[990][990]=1`).join('&')}`, {}, 2],
  ['a query of one deep name', `/query?${times(800, (index) => `x[${990 - index}][990]=1`).join('&')}`, {}, 2],
];

/** The peak resident memory of a new server that gets all the requests at once. */
async function peakOf(options, path, request) {
  const server = await startServer('parsers', { express: 'express', ...options });
  // They all end together, which takes long on a busy machine.
  const answers = await Promise.all(times(AT_ONCE, () => server.client.send(path, { ...request, patienceMs: 60_000 })));
  const [peak, files] = [await server.ask('peakMemory'), await server.leftoverFiles()];
  server.client.close();
  await server.signal('SIGKILL');
  return { peak, files, statuses: [...new Set(answers.map(({ status, text }) => status || text))] };
}

async function checkMemory(report) {
  const reference = await peakOf({ isPlain: true }, '/upload', UPLOAD);
  if (`${reference.statuses}` !== '200') throw new Error(`multer answered ${reference.statuses}`);
  for (const [what, path, request, allowed] of UPLOADS) {
    const { peak, files, statuses } = await peakOf({}, path, request);
    report.check(
      peak <= RATIO_ALLOWED * reference.peak && files.length === 0 && statuses.every((each) => allowed.includes(each)),
      `${AT_ONCE} ${what} take at most twice multer's memory`,
      `${megabytes(peak)} against ${megabytes(reference.peak)}; status ${statuses}; ${files.length} files left`,
    );
  }
}

async function checkCpu(report, express, rounds) {
  const servers = [await startServer('parsers', { express }), await startServer('parsers', { express, isPlain: true })];
  for (const [what, path, request, repeats] of COSTS) {
    // Express 5 does not nest a query.
    if (express === 'express' && path.startsWith('/query')) continue;
    const pairs = [];
    for (let round = 0; round < rounds; round++) {
      const layer = await servers[0].cpuPerRequest(path, request, repeats);
      pairs.push({ layer, plain: await servers[1].cpuPerRequest(path, request, repeats) });
    }
    // The two sides of a round meet the same load on the machine, so the median round gives the steadiest ratio.
    const { layer, plain } = pairs.sort((a, b) => a.layer / a.plain - b.layer / b.plain)[rounds >> 1];
    report.check(
      layer <= RATIO_ALLOWED * plain,
      `${what} takes at most twice the CPU of ${express}`,
      `${layer.toFixed(1)} ms against ${plain.toFixed(1)} ms`,
    );
  }
}

module.exports = async function parsers(report, { short }) {
  await checkMemory(report);
  for (const express of ['express', 'express4']) await checkCpu(report, express, short ? 12 : 30);
};

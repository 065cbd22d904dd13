const { start } = require('./process');
const { interleave, mapValues, report } = require('./statistics');

const BOOTS = 15;

/** The time from the start of a process until it listens, and its resident memory after a collection. */
async function compareBoots(title, contenders) {
  const boots = await interleave(contenders, BOOTS, async ({ file, ...options }) => {
    const server = await start(file, options);
    const bytes = await server.ask('memory');
    await server.stop();
    return { ms: server.bootMs, MB: bytes / 1e6 };
  });
  const pick = (unit) => mapValues(boots, (rounds) => rounds.map((round) => round[unit]));
  report(`${title}: boot`, 'ms', pick('ms'));
  report(`${title}: memory at rest`, 'MB', pick('MB'));
}

module.exports = { compareBoots };

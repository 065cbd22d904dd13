const { start } = require('./process');
const { interleave, report, ROUNDS } = require('./statistics');

/** The time from the start of a process until it listens, and its resident memory after a collection. */
async function compareBoots(title, contenders) {
  const boots = await interleave(contenders, ROUNDS, async ({ file, ...options }) => {
    const server = await start(file, options);
    const bytes = await server.ask('memory');
    await server.stop();
    return { ms: server.bootMs, MB: bytes / 1e6 };
  });
  const pick = (unit) => Object.entries(boots).map(([name, rounds]) => [name, rounds.map((round) => round[unit])]);
  report(`${title}: boot`, 'ms', Object.fromEntries(pick('ms')));
  report(`${title}: memory at rest`, 'MB', Object.fromEntries(pick('MB')));
}

module.exports = { compareBoots };

const { start } = require('./process');
const { report } = require('./statistics');

const BOOTS = 7;

/** The time from the start of a process until it listens, and its resident memory after a collection. */
async function compareBoots(title, contenders) {
  const [times, sizes] = [[], []];
  for (let round = 0; round < BOOTS; round++) {
    [times[round], sizes[round]] = [{}, {}];
    for (const [name, contender] of Object.entries(contenders)) {
      const server = await start(contender, ['--expose-gc']);
      [times[round][name], sizes[round][name]] = [server.bootMs, (await server.ask('memory')) / 1e6];
      await server.stop();
    }
  }
  report(`${title}: boot`, 'ms', times);
  report(`${title}: memory at rest`, 'MB', sizes);
}

module.exports = { compareBoots };

const { spawnSync } = require('node:child_process');

/** The cores that this process may use, or none where `taskset` is missing. */
function allowedCores() {
  const { stdout } = spawnSync('taskset', ['-pc', String(process.pid)], { encoding: 'utf8' });
  return (/: ([\d,-]+)$/m.exec(stdout ?? '')?.[1].split(',') ?? []).flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, index) => String(first + index));
  });
}

const cores = allowedCores();
// The first and the last, since neighbours are often two threads of one core.
const [loadCore, serverCore] = [cores[0], cores.at(-1)];
const isPinned = cores.length > 1 && spawnSync('taskset', ['-apc', loadCore, String(process.pid)]).status === 0;

/** What to put before a command, so that it runs on the core that all contenders share. */
const onServerCore = isPinned ? ['taskset', '-c', serverCore] : [];

const pinning = isPinned
  ? `contenders on core ${serverCore}, load on core ${loadCore}`
  : 'cores cannot be pinned here (that takes taskset and two cores), so the figures are noisier';

module.exports = { onServerCore, pinning };

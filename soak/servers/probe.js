// The server's side of support/server.js: it listens, and answers questions about its own process.
const { once } = require('node:events');
const { readdirSync } = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const v8 = require('node:v8');

const options = JSON.parse(process.argv[2]);
const unhandled = [];
process.on('unhandledRejection', (reason) => unhandled.push(String(reason?.stack ?? reason)));
// Its streams and emitters warn of leaks.
process.on('warning', ({ name, stack }) => name === 'MaxListenersExceededWarning' && unhandled.push(stack));

async function listen(app, moreAnswers = {}) {
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');

  /** Lets abandoned requests end, and drops idle connections, whose number varies. */
  async function rest() {
    server.closeIdleConnections();
    await sleep(200);
  }

  const answers = {
    ...moreAnswers,
    unhandled: () => unhandled,
    peakMemory: () => process.resourceUsage().maxRSS * 1024,
    cpuMs() {
      const { user, system } = process.cpuUsage();
      return (user + system) / 1000;
    },
    async descriptors() {
      await rest();
      return readdirSync('/dev/fd').length;
    },
    /** Live objects and buffers. Compiled code is left out, since it grows for as long as V8 optimises. */
    async heap() {
      await rest();
      for (let pass = 0; pass < 3; pass++) await globalThis.gc({ type: 'major', execution: 'async' });
      globalThis.gc();
      const spaces = v8.getHeapSpaceStatistics().filter((space) => !space.space_name.startsWith('code'));
      return spaces.reduce((sum, space) => sum + space.space_used_size, process.memoryUsage().arrayBuffers);
    },
  };
  process.on('message', async (question) => process.send(await answers[question]()));
  process.on('disconnect', () => process.exit(1));
  process.send({ port: server.address().port });
  // The channel must not keep alive a server that has shut down.
  process.channel.unref();
  return server;
}

/** A host's last handler. It tells the client what went wrong, so that a failed check can say why. */
function answerErrors(error, _req, res, _next) {
  res.status(error.status ?? 500).json({ error: error.code ?? error.name, message: error.message });
}

module.exports = { answerErrors, listen, options };

const { answer, cpuSeconds } = require('../process');

module.exports = function listen(app) {
  const server = app.listen(0, '127.0.0.1', () =>
    answer(
      { port: server.address().port, bootMs: performance.now() },
      {
        cpu: cpuSeconds,
        memory() {
          globalThis.gc();
          return process.memoryUsage.rss();
        },
      },
    ),
  );
};

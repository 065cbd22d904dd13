const { answer, cpuSeconds, options } = require('../process');

module.exports = function listen(app) {
  // Each is about 125 bytes that nothing reads, to show what the size of the heap alone costs.
  app.locals.ballast = Array.from({ length: options().ballast ?? 0 }, (_, index) => ({ a: `x${index}`, b: [index] }));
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

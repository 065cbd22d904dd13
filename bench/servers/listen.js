const { answer, cpuSeconds } = require('../process');

/** While Express has met only one parameter's name, Node 24 misses an inline cache for it on every request. */
function serveSecondParameter() {
  const router = require('express').Router();
  router.get('/:name', () => {});
  router({ method: 'GET', url: '/other' }, {}, () => {});
}

module.exports = function listen(app) {
  serveSecondParameter();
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

// The shutdown that docs/production.md gives. Keep the two alike.
module.exports = async function shutDown(server, db, redis) {
  setTimeout(() => process.exit(1), 10_000).unref();
  // close() leaves a busy keep-alive connection open, and it would go on bringing requests.
  server.prependListener('request', (_req, res) => res.setHeader('Connection', 'close'));
  setInterval(() => server.closeIdleConnections(), 500).unref();
  await new Promise((resolve) => server.close(resolve));
  await db.close();
  redis.destroy();
};

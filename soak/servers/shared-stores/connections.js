// The settings that docs/production.md gives. Keep the two alike.
const { setTimeout: sleep } = require('node:timers/promises');
const { createClient } = require('redis');
const { Sequelize } = require('sequelize');

function connectPostgres(url) {
  return new Sequelize(url, {
    logging: false,
    pool: { max: 10, acquire: 2000 },
    dialectOptions: { connectionTimeoutMillis: 2000, query_timeout: 2000, idle_in_transaction_session_timeout: 3000 },
  });
}

async function connectRedis(url, onError) {
  const redis = createClient({
    url,
    disableOfflineQueue: true,
    socket: { socketTimeout: 2000, reconnectStrategy: () => 250 },
  });
  await redis.on('error', onError).connect();
  watch(redis, onError);
  return redis;
}

/** Each write restarts `socketTimeout`, so under traffic only an unanswered ping shows that a connection is dead. */
async function watch(redis, onError) {
  while (redis.isOpen) {
    const reply = await Promise.race([redis.ping().catch(onError), sleep(2000, 'silent', { ref: false })]);
    if (reply === 'silent' && redis.isReady) {
      redis.destroy();
      redis.connect().catch(onError);
    }
    await sleep(500, undefined, { ref: false });
  }
}

module.exports = { connectPostgres, connectRedis };

import type { AddressInfo } from 'node:net';
import app from './app';
import { migrate } from './database/migrate';
import { seedAccount } from './database/seed-account';
import { sessions } from './sessions';

async function start() {
  await migrate();
  await seedAccount();
  await sessions.open();
  const server = app.listen(Number(process.env.PORT || 3000), '127.0.0.1', (error) => {
    if (error) throw error;
    const { address, port } = server.address() as AddressInfo;
    console.log(`Listening on http://${address}:${port}`);
  });
}

start().catch((error) => {
  console.error(error);
  process.exit(1);
});

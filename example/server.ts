import type { AddressInfo } from 'node:net';
import app from './app';
import { migrate } from './database/migrate';

async function start() {
  await migrate();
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

import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A way to Redis that a test can cut, silence and mend, while the server stays up for everyone else. */
export async function relayTo(target) {
  const { hostname, port } = new URL(target);
  const sockets = [];
  const server = createServer((near) => {
    const far = connect(Number(port || 6379), hostname);
    for (const socket of [near, far]) sockets.push(socket.on('error', () => socket.destroy()));
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const own = server.address().port;
  return {
    url: Object.assign(new URL(target), { host: `127.0.0.1:${own}` }).href,
    mend: () => once(server.listen(own, '127.0.0.1'), 'listening'),
    silence: () => sockets.forEach((socket) => socket.unpipe()),
    cut() {
      server.close();
      for (const socket of sockets.splice(0)) socket.destroy();
    },
  };
}

const { once } = require('node:events');
const net = require('node:net');

/** A TCP proxy on loopback in front of the server that `url` names. `url` on the result leads through it. */
async function startProxy(url, defaultPort) {
  const target = new URL(url);
  const sockets = new Set();
  const links = new Set();
  const track = (socket) => {
    sockets.add(socket);
    return socket.on('error', () => undefined).on('close', () => sockets.delete(socket));
  };

  function forward(near) {
    const far = track(net.connect({ port: target.port || defaultPort, host: target.hostname, noDelay: true }));
    const link = { near, far };
    links.add(link);
    const end = () => {
      if (links.delete(link)) for (const socket of [near, far]) socket.destroySoon();
    };
    near.on('close', end).pipe(far).on('close', end).pipe(near);
  }

  const CUTS = {
    reset: (socket) => (socket.connecting ? socket.destroy() : socket.resetAndDestroy()),
    // Neither end is told, and the connection stays dead after the outage, as when a firewall forgets it.
    'black hole': (socket) => socket.unpipe().resume(),
  };

  let accept = forward;
  const server = net.createServer({ noDelay: true, allowHalfOpen: true }, (socket) => accept(track(socket)));
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    url: Object.assign(new URL(url), { host: `127.0.0.1:${server.address().port}` }).href,
    /** Cuts every connection, and each new one until `restore()`. */
    cut(how) {
      accept = CUTS[how];
      for (const { near, far } of links) [near, far].forEach(accept);
      links.clear();
    },
    restore() {
      accept = forward;
    },
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

module.exports = { startProxy };

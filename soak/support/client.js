const http = require('node:http');

const PATIENCE_MS = 15_000;

/** HTTP to one server on loopback, over connections that all simulated users share, as behind a proxy. */
class Client {
  // With a timeout, the agent drops an idle connection before the server's announced limit does.
  #agent = new http.Agent({ keepAlive: true, timeout: PATIENCE_MS });

  constructor(port) {
    this.port = port;
  }

  /** A request that the caller writes, ends or destroys. */
  open(path, { method = 'GET', headers } = {}) {
    const request = http.request({ host: '127.0.0.1', port: this.port, agent: this.#agent, path, method, headers });
    return request.on('error', () => undefined);
  }

  /** Resolves to `{ status, headers, text, ms }`. With no whole answer, `status` is 0 and `text` says why. */
  send(path, { body, method = body === undefined ? 'GET' : 'POST', headers, patienceMs } = {}) {
    const request = this.open(path, { method, headers });
    const answer = answerTo(request, patienceMs);
    request.end(body);
    return answer;
  }

  /** Drops every connection, also one that is still sending a body that the server has refused. */
  close() {
    this.#agent.destroy();
  }

  /** Signs in, and resolves to the Cookie header of that user. */
  async signIn(id) {
    const { status, headers, text } = await this.send(`/login/${id}`, { method: 'POST' });
    if (status !== 200) throw new Error(`User ${id} could not sign in: ${status} ${text}`);
    return headers['set-cookie'].map((cookie) => cookie.split(';')[0]).join('; ');
  }
}

function answerTo(request, patienceMs = PATIENCE_MS) {
  const started = performance.now();
  return new Promise((resolve) => {
    const timer = setTimeout(() => request.destroy(new Error('no answer')), patienceMs);
    const settle = (status, headers, text) => {
      clearTimeout(timer);
      resolve({ status, headers, text, ms: performance.now() - started });
    };
    const fail = (error) => settle(0, {}, error.message);
    request.on('error', fail).on('response', (response) => {
      let text = '';
      response.setEncoding('utf8').on('data', (chunk) => (text += chunk));
      response.on('error', fail).on('end', () => settle(response.statusCode, response.headers, text));
    });
  });
}

/** Runs `task` for each index from `from` up to `to`, `width` at a time. */
async function inParallel({ from = 0, to, width }, task) {
  let next = from;
  const work = async () => {
    while (next < to) await task(next++);
  };
  await Promise.all(Array.from({ length: width }, work));
}

module.exports = { answerTo, Client, inParallel };

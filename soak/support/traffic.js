const { setTimeout: sleep } = require('node:timers/promises');

const ACTIONS = ['read', 'note', 'cart'];

/** Signed-in users who each read, write a row and write to their session in a loop, on each of `servers` in turn. */
class Traffic {
  /** `{ user, server, action, mark, startedAt, status, text, ms }` for each request that has ended. */
  answers = [];
  #running = true;
  #loops;

  constructor(servers, users) {
    this.#loops = users.map((user) => this.#visit(servers, user));
  }

  /** The answers to the requests that began at `time` or later. */
  since(time) {
    return this.answers.filter(({ startedAt }) => startedAt >= time);
  }

  async stop() {
    this.#running = false;
    await Promise.all(this.#loops);
  }

  async #visit(servers, user) {
    while (this.#running) {
      const turn = user.turn++;
      const server = servers[turn % servers.length];
      const action = ACTIONS[turn % ACTIONS.length];
      const mark = `${user.id}-${turn}`;
      const startedAt = performance.now();
      const method = action === 'read' ? 'GET' : 'POST';
      const answer = await server.client.send(`/${action}?mark=${mark}`, { method, headers: { cookie: user.cookie } });
      this.answers.push({ user, server, action, mark, startedAt, ...answer });
      await sleep(answer.status === 200 ? 5 : 50);
    }
  }
}

module.exports = { ACTIONS, Traffic };

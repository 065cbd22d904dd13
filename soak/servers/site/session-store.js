const { Store } = require('express-session');

/** Answers all waiting calls from one callback, as a client on one socket does: in some other request's context. */
module.exports = class BatchingStore extends Store {
  #sessions = new Map();
  #waiting = [];

  get(id, callback) {
    this.#later(() => callback(null, JSON.parse(this.#sessions.get(id) ?? 'null')));
  }

  set(id, session, callback) {
    this.#sessions.set(id, JSON.stringify(session));
    this.#later(callback);
  }

  destroy(id, callback) {
    this.#sessions.delete(id);
    this.#later(callback);
  }

  #later(callback) {
    if (this.#waiting.push(callback) === 1) setImmediate(() => this.#waiting.splice(0).forEach((each) => each()));
  }
};

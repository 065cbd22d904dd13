import type Message from './Message';

/** Keeps contact messages in memory, until the process ends. */
export default class MessageStore {
  #messages: Message[] = [];

  add(message: Message) {
    this.#messages.push(message);
  }

  count() {
    return this.#messages.length;
  }
}

import { AsyncLocalStorage } from 'node:async_hooks';
import { TestEnvironment } from 'jest-environment-node';

/**
 * Disables the AsyncLocalStorages of a test file when it ends. Node 20 copies every enabled one to each new promise,
 * and each file loads the library anew, so a worker would grow slower with every file. Node 24 has neither that cost
 * nor `_enable`.
 */
export default class Environment extends TestEnvironment {
  #storages = new Set();
  #enable = AsyncLocalStorage.prototype._enable;

  async setup() {
    await super.setup();
    const [storages, enable] = [this.#storages, this.#enable];
    if (!enable) return;
    AsyncLocalStorage.prototype._enable = function () {
      storages.add(this);
      enable.call(this);
    };
  }

  async teardown() {
    if (this.#enable) AsyncLocalStorage.prototype._enable = this.#enable;
    for (const storage of this.#storages) storage.disable();
    await super.teardown();
  }
}

import { AsyncLocalStorage } from 'node:async_hooks';
import { setFlagsFromString } from 'node:v8';
import { TestEnvironment } from 'jest-environment-node';

// V8 lets a heap grow fourfold between collections, and needs several to free a test file's sandbox. A worker would
// then hold over a gigabyte of garbage, and take longer to exit than Jest allows.
setFlagsFromString('--heap-growing-percent=50');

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

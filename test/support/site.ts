import { Module, pikoRouter } from 'piko-express';

/** A router with one module, `site`, that has these controllers. */
export function site(controllerMap, config = {}) {
  return pikoRouter({ modules: { site: { class: Module, controllerMap } }, ...config });
}

import { parseHandler } from '../boot/action-table';
import { engineOf } from '../boot/engine';
import type { Module } from '../controller/module';
import { Router } from '../router/router';
import { Application, modular } from './application';
import type { ModularConfig } from './config';

/** An application of modules, controllers and actions. */
export class ModularApplication extends Application {
  static {
    modular.set(this, true);
  }

  /** The layout of controllers that name none. */
  defaultLayout: string | false;
  /** The folder of layouts, for modules that name none. */
  defaultLayoutPath: string;

  constructor(config: ModularConfig = {}) {
    super(config);
    this.defaultLayout = config.defaultLayout ?? 'main';
    this.defaultLayoutPath = config.defaultLayoutPath ?? '@app/layouts';
    this.getComponent(Router).routes = config.routes ?? {};
  }

  /** Splits `blog/admin/post/edit` into `['blog/admin', 'post', 'edit']`. A part that is left out is `null`. */
  static parseRoute(route: string): [module: string | null, controller: string | null, action: string | null] {
    return parseHandler(route);
  }

  /** A module, by its id or a path of ids such as `blog/admin`. */
  getModule<T extends Module = Module>(id: string): T {
    return engineOf(this).modules.get(id) as T;
  }
}

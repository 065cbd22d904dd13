import type { Application } from '../app/application';
import { Event } from '../core/events';
import type { PikoResponse } from '../http/response';
import type { Controller } from './controller';

/** A controller has been made for a request. Heard on its module, that module's parents and the application. */
export class CreateControllerEvent extends Event {
  constructor(
    /** The new controller, before its action runs. */
    readonly controller: Controller,
  ) {
    super();
  }
}

/** The filters have passed and an action is about to run. Heard on the controller, its modules and the application. */
export class BeforeActionEvent extends Event {
  /** Set it to `false` to refuse the request with a 403. */
  isValid = true;
  /** Set it to answer in place of the action. */
  response: PikoResponse | undefined;

  constructor(
    /** The action's controller. */
    readonly controller: Controller,
    /** In kebab case, such as `delete-all`. */
    readonly actionId: string,
    /** What the action will be given. Listeners may change it. */
    public params: Record<string, unknown>,
  ) {
    super();
  }
}

/** An action has run. Listeners may replace `response`. Heard where `BeforeActionEvent` is. */
export class AfterActionEvent extends Event {
  constructor(
    /** The action's controller. */
    readonly controller: Controller,
    /** In kebab case, such as `delete-all`. */
    readonly actionId: string,
    /** The action's result, as a response. */
    public response: PikoResponse,
  ) {
    super();
  }
}

/** An application's modules are bootstrapped, and it is about to check its routes and serve. */
export class InitEvent extends Event {
  constructor(
    /** The application that is booting. */
    readonly application: Application,
  ) {
    super();
  }
}

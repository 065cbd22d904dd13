import { Event } from '../core/events';
import type { PikoResponse } from '../http/response';
import type { Application } from './application';
import type { Controller } from './controller';

/** An application's modules are bootstrapped, and it is about to check its routes and serve. */
export class InitEvent extends Event {
  constructor(readonly application: Application) {
    super();
  }
}

/** A controller has been made for a request. Heard on its module, that module's parents and the application. */
export class CreateControllerEvent extends Event {
  constructor(readonly controller: Controller) {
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
    readonly controller: Controller,
    readonly actionId: string,
    public params: Record<string, unknown>,
  ) {
    super();
  }
}

/** An action has run. Listeners may replace `response`. Heard where `BeforeActionEvent` is. */
export class AfterActionEvent extends Event {
  constructor(
    readonly controller: Controller,
    readonly actionId: string,
    public response: PikoResponse,
  ) {
    super();
  }
}

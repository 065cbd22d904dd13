import { throwBodyError } from '../http/body';
import { scopeOf, type PikoRequest } from '../http/request';
import type { Answer, PikoResponse } from '../http/response';
import { composeMiddleware, withRecovery, type Processor, type Recover, type Step } from './pipeline';

/** An action, or a handler of a `FastApplication`, before it is composed. */
export interface EndpointDefinition {
  /** The request's `module`, `controller` and `action` attributes. */
  readonly ids: Readonly<Record<string, string>>;
  readonly enableSession: boolean;
  readonly filters: readonly Processor[];
  /** Calls the user's function alone, and makes a response of its result and of the status that `res` has. */
  call(request: PikoRequest): Answer;
  /** Present when the endpoint answers its own errors, as a REST controller does. */
  readonly recover?: Recover | undefined;
}

/** What a route leads to. The mount, `piko.action()` and `forward()` all call the same `run`. */
export interface Endpoint extends EndpointDefinition {
  /** Loads the user, runs the filters, then calls the user's function. */
  readonly run: Step;
}

/** Adds a component's work around every endpoint. `User` loads the identity there, and saves the session afterwards. */
export type EndpointWrapper = (next: Step, endpoint: EndpointDefinition) => Step;

/** Builds an endpoint's `run`, from the inside out. This happens once, at boot. */
export function composeEndpoint(endpoint: EndpointDefinition, wrappers: readonly EndpointWrapper[]): Step {
  const call: Step = callEndpoint.bind(undefined, endpoint);
  const filtered = composeMiddleware(endpoint.filters, call, endpoint.recover);
  return wrappers.length === 0 ? filtered : withRecovery(wrap(filtered, endpoint, wrappers), endpoint.recover);
}

/** Puts the wrappers around a step, the first one outermost. */
export function wrap(step: Step, endpoint: EndpointDefinition, wrappers: readonly EndpointWrapper[]): Step {
  return wrappers.reduceRight((next, wrapper) => wrapper(next, endpoint), step);
}

function callEndpoint(endpoint: EndpointDefinition, request: PikoRequest): Answer {
  const scope = scopeOf(request);
  // A bad body fails the request only now, so that a filter can refuse the request first.
  if (!scope.onHostRoute) throwBodyError(scope);
  // `resTaken` is reset because a filter may have read `request.res`. An action may return nothing only if it has read
  // it itself.
  scope.resTaken = false;
  const tool = scope.existingState?.tool;
  if (!tool?.onAction) return endpoint.call(request);
  // A tool gets the outcome as a promise, also when the action throws at once.
  const response = new Promise<PikoResponse>((resolve) => resolve(endpoint.call(request)));
  tool.onAction(response);
  return response;
}

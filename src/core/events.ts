import { reportError } from './app-context';
import { Attachments } from './attachments';
import { invalidOption } from './errors';
import { isPromise } from './maybe-promise';
import { mixin, type Mixed } from './mixin';
import type { AbstractClass } from './types';

/** A base for events whose listeners may keep later ones from running. Any other object can be an event too. */
export class Event {
  #stopped = false;

  /** Skips the listeners that have not run yet. */
  stopPropagation(): void {
    this.#stopped = true;
  }

  /** Whether a listener has called `stopPropagation()`. */
  isPropagationStopped(): boolean {
    return this.#stopped;
  }
}

/** Receives an event, and may change it. */
export type Listener<E> = (event: E) => unknown;

interface Subscription {
  listener: Listener<never>;
  priority: number;
}

const subscriptions = new Attachments<unknown, readonly Subscription[]>();
const eventsWithListeners = new WeakSet<object>();

/** Whether anything in the process has listened to this kind of event. If not, there is no need to trigger one. */
export function hasListeners(type: AbstractClass): boolean {
  return eventsWithListeners.has(type);
}

/** An object that others can listen to. */
export class EventHandler {
  /** Adds a listener. Higher priorities run first, and equal ones in the order added. */
  on<E extends object>(type: AbstractClass<E>, listener: Listener<E>, priority?: number | null): this {
    if (typeof type !== 'function') throw invalidOption('An event', 'named by its class', type);
    if (typeof listener !== 'function') throw invalidOption(`A listener of ${type.name}`, 'a function', listener);
    const byType = subscriptions.edit(this);
    const extended = [...(byType.get(type) ?? []), { listener, priority: priority ?? 0 }];
    byType.set(
      type,
      extended.sort((a, b) => b.priority - a.priority),
    );
    eventsWithListeners.add(type);
    return this;
  }

  /** Removes a listener, or all the listeners of an event. */
  off<E extends object>(type: AbstractClass<E>, listener?: Listener<E>): this {
    const byType = subscriptions.edit(this);
    byType.set(type, byType.get(type)?.filter((entry) => listener && entry.listener !== listener) ?? []);
    return this;
  }

  /** Runs the listeners and returns the event. An async listener is not awaited; its failure goes to `onError`. */
  trigger<E extends object>(event: E): E {
    for (const { listener } of listenersOf(this, event)) {
      if (isStopped(event)) break;
      const result = listener(event as never);
      if (isPromise(result)) result.then(undefined, (error) => reportError(error));
    }
    return event;
  }

  /** Runs the listeners one after the other, awaiting each, and resolves to the event. */
  async triggerAsync<E extends object>(event: E): Promise<E> {
    for (const { listener } of listenersOf(this, event)) {
      if (isStopped(event)) break;
      await listener(event as never);
    }
    return event;
  }
}

function listenersOf(handler: object, event: object): readonly Subscription[] {
  return subscriptions.read(handler)?.get(event.constructor) ?? [];
}

function isStopped(event: Partial<Event>): boolean {
  return event.isPropagationStopped?.() === true;
}

/** Adds the methods of `EventHandler` to a class that already has a parent. */
export function withEvents<Base extends AbstractClass>(base: Base): Mixed<Base, EventHandler> {
  return mixin(base, EventHandler);
}

import { Event } from '../core/events';
import type { View } from './view';

/** A view file is about to be rendered. Listeners may change `file` and `model`. */
export class BeforeRenderEvent extends Event {
  constructor(
    readonly view: View,
    public file: string,
    public model: Record<string, unknown>,
  ) {
    super();
  }
}

/** A view file has been rendered. Listeners may change `output`. */
export class AfterRenderEvent extends Event {
  constructor(
    readonly view: View,
    public output: string,
  ) {
    super();
  }
}

/** `head()` is about to be written: the last moment to register a stylesheet. */
export class BeforeHeadEvent extends Event {
  constructor(readonly view: View) {
    super();
  }
}

/** `head()` has been written. Listeners may change `output`. */
export class AfterHeadEvent extends Event {
  constructor(
    readonly view: View,
    public output: string,
  ) {
    super();
  }
}

/** `endBody()` is about to be written: the last moment to register a script. */
export class BeforeEndBodyEvent extends Event {
  constructor(readonly view: View) {
    super();
  }
}

/** `endBody()` has been written. Listeners may change `output`. */
export class AfterEndBodyEvent extends Event {
  constructor(
    readonly view: View,
    public output: string,
  ) {
    super();
  }
}

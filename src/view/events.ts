import { Event } from '../core/events';
import type { View } from './view';

/** A view file is about to be rendered. Listeners may change `file` and `model`. */
export class BeforeRenderEvent extends Event {
  constructor(
    /** The view that is rendering. */
    readonly view: View,
    /** The template's path. */
    public file: string,
    /** The template's variables. */
    public model: Record<string, unknown>,
  ) {
    super();
  }
}

/** A view file has been rendered. Listeners may change `output`. */
export class AfterRenderEvent extends Event {
  constructor(
    /** The view that is rendering. */
    readonly view: View,
    /** The rendered markup. */
    public output: string,
  ) {
    super();
  }
}

/** `head()` is about to be written: the last moment to register a stylesheet. */
export class BeforeHeadEvent extends Event {
  constructor(
    /** The view that is rendering. */
    readonly view: View,
  ) {
    super();
  }
}

/** `head()` has been written. Listeners may change `output`. */
export class AfterHeadEvent extends Event {
  constructor(
    /** The view that is rendering. */
    readonly view: View,
    /** The tags for the head of the page. */
    public output: string,
  ) {
    super();
  }
}

/** `endBody()` is about to be written: the last moment to register a script. */
export class BeforeEndBodyEvent extends Event {
  constructor(
    /** The view that is rendering. */
    readonly view: View,
  ) {
    super();
  }
}

/** `endBody()` has been written. Listeners may change `output`. */
export class AfterEndBodyEvent extends Event {
  constructor(
    /** The view that is rendering. */
    readonly view: View,
    /** The tags for the end of the body. */
    public output: string,
  ) {
    super();
  }
}

import { Event } from '../core/events';
import type { DbRecord } from './record';

/** A record is about to be written. */
export class BeforeSaveEvent<R extends DbRecord = DbRecord> extends Event {
  /** Set it to `false` to cancel the save. */
  isValid = true;

  constructor(
    /** Listeners may still change its fields. */
    readonly record: R,
    /** Whether a row is being inserted, rather than updated. */
    readonly insert: boolean,
  ) {
    super();
  }
}

/** A record has been written. */
export class AfterSaveEvent<R extends DbRecord = DbRecord> extends Event {
  constructor(
    /** The record that was written. */
    readonly record: R,
    /** Whether a row was inserted, rather than updated. */
    readonly insert: boolean,
  ) {
    super();
  }
}

/** A record is about to be deleted. */
export class BeforeDeleteEvent<R extends DbRecord = DbRecord> extends Event {
  /** Set it to `false` to cancel the deletion. */
  isValid = true;

  constructor(
    /** The record to delete. */
    readonly record: R,
  ) {
    super();
  }
}

/** A record has been deleted. */
export class AfterDeleteEvent<R extends DbRecord = DbRecord> extends Event {
  constructor(
    /** The record whose row has gone. */
    readonly record: R,
  ) {
    super();
  }
}

import { readFileSync, statSync } from 'node:fs';
import { PikoError } from '../core/errors';
import { decodeText } from '../core/text';
import { cachesViews } from './finder';
import { escapeHtml } from './html';

type Locals = Record<string, unknown>;

/** EJS's generated code uses these names, and a local would shadow them. */
const RESERVED = ['escapeFn', '__append', '__line'];

/** Compiled templates. EJS fixes `this` when it compiles, so each `View` has its own set. */
export class EjsTemplates {
  readonly #compiled = new Map<string, { stamp: string; run: (locals: Locals) => string }>();
  readonly #context: object;

  constructor(context: object) {
    this.#context = context;
  }

  /** Renders a file. `locals` must have no prototype. */
  render(file: string, locals: Locals): string {
    const reserved = RESERVED.find((name) => name in locals);
    if (reserved) throw new PikoError('E_RESERVED_LOCAL', `EJS keeps the name "${reserved}" for itself (${file}).`);
    try {
      return this.#template(file)(locals);
    } catch (error) {
      // EJS puts the template's source before the message. It is removed from a message that the client will see.
      const exposed = error as Error & { expose?: boolean };
      if (exposed?.expose) exposed.message = exposed.message.slice(exposed.message.lastIndexOf('\n\n') + 1).trimStart();
      throw error;
    }
  }

  #template(file: string): (locals: Locals) => string {
    const known = this.#compiled.get(file);
    if (known && cachesViews()) return known.run;
    const { mtimeMs, size } = statSync(file);
    const stamp = `${mtimeMs} ${size}`;
    if (known?.stamp === stamp) return known.run;
    const ejs = require('ejs') as typeof import('ejs');
    // The locals have no prototype to leak, so EJS need not copy them on every render.
    const options = { filename: file, context: this.#context, escape: escapeHtml, unsafePrototypeLocals: true };
    const source = decodeText(readFileSync(file), file);
    const compiled = ejs.compile(source, options) as (locals: Locals) => string;
    const run = /\breturn\b/.test(source) ? keepingOutput(compiled) : compiled;
    this.#compiled.set(file, { stamp, run });
    return run;
  }
}

/**
 * Wraps a template so that its output survives `<% return %>`, after which EJS drops what has been printed. A local
 * replaces `__append`, EJS's function for printing.
 */
function keepingOutput(template: (locals: Locals) => unknown): (locals: Locals) => string {
  return (locals) => {
    let output = '';
    locals.__append = (text?: string | null): void => void (output += text ?? '');
    const returned = template(locals);
    return returned && typeof returned === 'string' ? returned : output;
  };
}

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

/** Markup that is already escaped, as the `html` tag makes it. */
export class Html {
  readonly #markup: string;

  /** @internal */
  constructor(markup: string) {
    this.#markup = markup;
  }

  /** The markup. */
  toString(): string {
    return this.#markup;
  }

  /** The markup, as a JSON string. */
  toJSON(): string {
    return this.#markup;
  }
}

export function escapeHtml(value: unknown): string {
  if (value instanceof Html) return value.toString();
  // eslint-disable-next-line @typescript-eslint/no-base-to-string -- a template prints whatever it is given
  return String(value ?? '').replace(/[&<>"']/g, (character) => ENTITIES[character]!);
}

interface HtmlTag {
  (strings: TemplateStringsArray, ...values: unknown[]): Html;
  /** Marks markup that you trust, such as a rendered view, so that it is not escaped. */
  raw: (markup: string) => Html;
}

/**
 * A template tag that escapes its values. Lists are joined, and nested `html` is not escaped twice.
 *
 * @example return html`<ul>${names.map((name) => html`<li>${name}</li>`)}</ul>`;
 */
export const html: HtmlTag = (strings, ...values): Html => {
  const print = (value: unknown): string => (Array.isArray(value) ? value.map(print).join('') : escapeHtml(value));
  return new Html(strings.reduce((markup, text, index) => markup + print(values[index - 1]) + text));
};

html.raw = (markup: string): Html => new Html(markup);

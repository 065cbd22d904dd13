import { isPlainObject } from '../core/types';
import { escapeHtml } from './html';

/** Where a script goes: in `head()` or in `endBody()`. */
export type ScriptPosition = 'head' | 'end';

/** For each folder of views, the folders to try before it. */
export type ThemeMap = Record<string, string | string[]>;

type Kind = 'cssFile' | 'css' | 'jsFile' | 'js';

interface Tag {
  readonly kind: Kind;
  readonly position: ScriptPosition;
  /** The tag's URL or code. A bundle's URL is a function, because it depends on the request's mount path. */
  readonly content: string | (() => string);
}

const KIND_ORDER: readonly Kind[] = ['cssFile', 'css', 'jsFile', 'js'];

/** The part of a view that each request has its own copy of. */
export class Page {
  title = '';
  charset = 'UTF-8';
  params: Record<string, unknown> = {};
  paths: string[] = [];
  themeMap: ThemeMap = {};
  #tags = new Map<string, Tag>();

  copy(): Page {
    const page = new Page();
    page.title = this.title;
    page.charset = this.charset;
    page.params = copyData(this.params);
    page.paths = [...this.paths];
    page.themeMap = copyData(this.themeMap);
    if (this.#tags.size > 0) page.#tags = new Map(this.#tags);
    return page;
  }

  /** Adds a tag, or replaces the earlier one of the same kind and key. */
  addTag(key: string, tag: Tag): void {
    this.#tags.set(`${tag.kind} ${key}`, tag);
  }

  positionOf(kind: Kind, key: string): ScriptPosition | undefined {
    return this.#tags.get(`${kind} ${key}`)?.position;
  }

  writeTags(position: ScriptPosition, nonce: unknown): string {
    const attributes = typeof nonce === 'string' ? ` nonce="${escapeHtml(nonce)}"` : '';
    return [...this.#tags.values()]
      .filter((tag) => tag.position === position)
      .sort((a, b) => KIND_ORDER.indexOf(a.kind) - KIND_ORDER.indexOf(b.kind))
      .map(({ kind, content }) => writeTag(kind, typeof content === 'string' ? content : content(), attributes))
      .join('\n');
  }
}

function writeTag(kind: Kind, content: string, attributes: string): string {
  // The sequences escaped below are the only ways for text to break out of a <script> or <style> element.
  switch (kind) {
    case 'cssFile':
      return `<link href="${escapeHtml(content)}" rel="stylesheet"${attributes}>`;
    case 'css':
      return `<style${attributes}>${content.replace(/<\/(?=style)/gi, '<\\/')}</style>`;
    case 'jsFile':
      return `<script src="${escapeHtml(content)}"${attributes}></script>`;
    case 'js':
      return `<script${attributes}>${content.replace(/<\/(?=script)/gi, '<\\/').replace(/<!--/g, '\\u003C!--')}</script>`;
  }
}

/**
 * Copies lists and plain objects deeply, so that a request which changes a default list does not change it for the next
 * request.
 */
function copyData<T>(value: T): T {
  if (Array.isArray(value)) return value.map(copyData) as T;
  if (!isPlainObject(value)) return value;
  const copy: Record<string, unknown> = { ...value };
  for (const key of Object.keys(copy)) copy[key] = copyData(copy[key]);
  return copy as T;
}

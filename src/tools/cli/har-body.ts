import { createHash } from 'node:crypto';

export interface PostData {
  mimeType?: unknown;
  text?: unknown;
  encoding?: unknown;
  params?: unknown;
}

interface Param {
  name: string;
  value?: string | number | null;
  fileName?: unknown;
  contentType?: unknown;
}

interface Body {
  type: string;
  content: string | Buffer;
}

/**
 * The body of a HAR entry, from its text or else from its fields. `size` is the length that was sent, if it is known.
 * Browsers leave out large bodies and the content of files. What remains is another request, so it counts as missing.
 */
export function bodyOf({ text, encoding, params }: PostData, type: string, size: number): Body | 'missing' | undefined {
  const isMultipart = /^multipart\//i.test(type);
  if (typeof text === 'string' && text) {
    const content = encoding === 'base64' ? Buffer.from(text, 'base64') : text;
    return isMultipart && Buffer.byteLength(content) < size ? 'missing' : { type, content };
  }
  const fields = (Array.isArray(params) ? (params as (Param | null)[]) : []).filter(
    (param): param is Param => typeof param?.name === 'string',
  );
  if (fields.length === 0) return size > 0 || isMultipart ? 'missing' : undefined;
  // Chrome writes "(binary)" in place of a file.
  if (fields.some(({ fileName, value }) => (fileName && !value) || value === '(binary)')) return 'missing';
  if (isMultipart) return multipartOf(fields);
  const form = new URLSearchParams(fields.map(({ name, value }): [string, string] => [name, String(value ?? '')]));
  return { type: type || 'application/x-www-form-urlencoded', content: form.toString() };
}

function multipartOf(fields: Param[]): Body {
  // A hash is not in the content, and is the same for equal requests, so they are still sent only once.
  const boundary = createHash('sha1').update(JSON.stringify(fields)).digest('hex');
  const escape = (text: string): string => text.replace(/["\r\n]/g, encodeURIComponent);
  const parts = fields.map(({ name, value, fileName, contentType }) => {
    const file = typeof fileName === 'string' ? `; filename="${escape(fileName)}"` : '';
    const type = typeof contentType === 'string' && contentType ? `\r\nContent-Type: ${contentType}` : '';
    const head = `Content-Disposition: form-data; name="${escape(name)}"${file}${type}`;
    return `--${boundary}\r\n${head}\r\n\r\n${String(value ?? '')}\r\n`;
  });
  return { type: `multipart/form-data; boundary=${boundary}`, content: `${parts.join('')}--${boundary}--\r\n` };
}

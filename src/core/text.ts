import { PikoError } from './errors';

/** The text of a file that a person has saved: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Buffer, file: string): string {
  const encoding = detectEncoding(bytes);
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes('\0')) return text;
  } catch {
    // The error below names the line that cannot be decoded.
  }
  const lines = new TextDecoder(encoding).decode(bytes).split('\n');
  const line = lines.findIndex((text) => text.includes('\uFFFD') || text.includes('\0')) + 1;
  throw new PikoError(
    'E_FILE_ENCODING',
    `${file} is not valid ${encoding.toUpperCase()} (line ${line}). ` +
      'It is probably in a legacy code page such as Windows-1252: save it as UTF-8.',
  );
}

function detectEncoding([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== undefined)) return 'utf-16be';
  return 'utf-8';
}

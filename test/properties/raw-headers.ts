import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';

const byte = fc.integer({ min: 0x20, max: 0xff }).map((code) => (code === 0x7f ? '\t' : String.fromCharCode(code)));

/** Any bytes that a header may hold, rich in `pieces`. */
export const headerWith = (...pieces) =>
  fc.string({ unit: fc.oneof({ arbitrary: fc.constantFrom(...pieces), weight: 4 }, byte), maxLength: 20, size: 'max' });

/** Sends headers as they are. The answer must come, and be small whatever was sent. */
export async function answerTo(port, path, headers) {
  const response = await new Promise((resolve, reject) => {
    const request = get({ host: '127.0.0.1', port, path, headers, timeout: 10_000 }, resolve).on('error', reject);
    request.on('timeout', () => request.destroy(new Error('no answer')));
  });
  const body = await text(response);
  expect(response.rawHeaders.join().length + body.length).toBeLessThan(2000);
  return { status: response.statusCode, headers: response.headers, text: body };
}

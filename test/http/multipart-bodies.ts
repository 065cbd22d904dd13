import { readdirSync } from 'node:fs';
import { request } from 'node:http';
import os from 'node:os';
import { buffer, text } from 'node:stream/consumers';
import { folderWith } from '../support/files';
import { until } from './fast';

export const TYPE = 'multipart/form-data; boundary=b';

/** Gives each test a temporary folder, which must end up empty. Returns a function that counts its files. */
export function watchTemporaryFiles() {
  let folder;
  const stored = () => readdirSync(folder).length;
  beforeEach(() => {
    folder = folderWith();
    jest.spyOn(os, 'tmpdir').mockReturnValue(folder);
  });
  afterEach(() => {
    jest.restoreAllMocks();
    return until(() => stored() === 0);
  }, 10_000);
  return stored;
}

/** Each character of a string is one byte. */
const bytes = (...pieces) => Buffer.concat(pieces.map((piece) => Buffer.from(piece, 'latin1')));

export const part = (parameters, content = '', ...headers) =>
  bytes([`--b\r\nContent-Disposition: form-data; ${parameters}`, ...headers, '\r\n'].join('\r\n'), content, '\r\n');

export const form = (...parts) => bytes(...parts, '--b--\r\n');

/** Posts a body in chunks that end at `cuts`. The server gets a turn to read each one by itself. */
export async function send(url, body, { cuts = [], headers = {} } = {}) {
  const outgoing = request(url, { method: 'POST', headers: { 'Content-Type': TYPE, ...headers } });
  const answer = new Promise((resolve, reject) => outgoing.on('response', resolve).on('error', reject));
  let start = 0;
  for (const end of cuts.toSorted((a, b) => a - b)) {
    outgoing.write(body.subarray(start, (start = end)));
    await new Promise(setImmediate);
    await new Promise(setImmediate);
  }
  outgoing.end(body.subarray(start));
  const response = await answer;
  return { status: response.statusCode, body: JSON.parse(await text(response)) };
}

/** An action that tells all that it was sent. */
export async function echo(request) {
  const describe = async ([field, file]) => [
    field,
    file.getClientFilename(),
    file.getClientMediaType(),
    (await buffer(file.getStream())).toString('latin1'),
  ];
  const files = Object.entries(request.getUploadedFiles()).flatMap(([field, list]) => list.map((it) => [field, it]));
  return { fields: request.getParsedBody(), files: await Promise.all(files.map(describe)) };
}

// Each gives the `headers` and `body` of a request.

const BOUNDARY = 'soak-boundary';

const typed = (type, body) => ({ headers: { 'content-type': type }, body: Buffer.from(body) });
const json = (text) => typed('application/json', text);
const form = (pairs) => typed('application/x-www-form-urlencoded', pairs.map((pair) => pair.join('=')).join('&'));

/** A part is `[name, value]`, or `[name, content, filename]` for a file. */
function multipart(parts) {
  const encoded = parts.map(([name, value, filename]) => {
    const file = filename ? `; filename="${filename}"` : '';
    return `--${BOUNDARY}\r\nContent-Disposition: form-data; name="${name}"${file}\r\n\r\n${value}\r\n`;
  });
  return typed(`multipart/form-data; boundary=${BOUNDARY}`, `${encoded.join('')}--${BOUNDARY}--\r\n`);
}

const withHeaders = ({ headers, body }, more) => ({ headers: { ...headers, ...more }, body });

module.exports = { form, json, multipart, withHeaders };

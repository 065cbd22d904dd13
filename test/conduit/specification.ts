import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv/dist/2020';
import addFormats from 'ajv-formats';
import { parse } from 'yaml';

const FILE = join(__dirname, '../../../shared/conduit/openapi.yml');
const specification = existsSync(FILE) ? parse(readFileSync(FILE, 'utf8')) : undefined;
const ajv = addFormats(new Ajv({ strict: false, allErrors: true }));
if (specification) ajv.addSchema({ components: specification.components }, 'conduit');

/** Empty where the specification is absent. Literal paths come before those with a placeholder in the same place. */
export const operations = Object.entries(specification?.paths ?? {}).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({
    ...operation,
    method,
    pattern: new RegExp(`^${path.replace(/\{\w+\}/g, '[^/]+')}$`),
  })),
);

/** Asserts that a response is one that the specification allows, and gives the id of its operation. */
export function checkResponse(method, url, { status, type, text, body }) {
  if (!specification) return undefined;
  const operation = operations.find((each) => each.method === method && each.pattern.test(url.split('?')[0]));
  // The specification leaves these two out, though RealWorld's clients expect them.
  const answer = operation.responses[[403, 404].includes(status) ? 422 : status];
  if (!answer) throw new Error(`${operation.operationId} may not answer ${status}: ${text}`);
  if (status === 204) expect(text).toBe('');
  else {
    const reference = status === 401 ? '#/components/responses/GenericError' : answer.$ref;
    const validate = ajv.getSchema(`conduit${reference}/content/application~1json/schema`);
    validate(body);
    expect({ type, errors: validate.errors }).toEqual({ type: 'application/json', errors: null });
  }
  return operation.operationId;
}

import { extname } from 'node:path';
import type { Response } from 'express';
import { fileResponse } from '../http/response';
import { FileBody } from '../http/response-body';
import type { Step } from './pipeline';

/** The step that answers with a bundle's file. Like any response, it is sent only after the piped middleware. */
export function serveAsset({ root, path }: { root: string; path: string }): Step {
  return ({ scope }) => {
    scope.owned = true;
    return fileResponse(new FileBody(root, path), typeOf(path, scope.res));
  };
}

/** The type that `res.sendFile` would give. Express shows its table of types only by setting the header. */
function typeOf(path: string, res: Response): string {
  const preset = res.get('Content-Type');
  if (preset) return preset;
  const type = res.type(extname(path) || 'bin').get('Content-Type')!;
  res.removeHeader('Content-Type');
  return type;
}

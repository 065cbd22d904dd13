declare module 'cors' {
  import type { RequestHandler } from 'express';

  export default function cors(options?: { origin?: string | string[]; maxAge?: number }): RequestHandler;
}

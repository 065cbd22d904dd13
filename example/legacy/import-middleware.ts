import { createHash, timingSafeEqual } from 'node:crypto';
import type { RequestHandler } from 'express';
import multer from 'multer';

const digest = (text: string) => createHash('sha256').update(text).digest();

/** Lets in the scripts that know IMPORT_KEY, and nobody while that is unset. */
export const requireImportKey: RequestHandler = (req, res, next) => {
  const key = process.env.IMPORT_KEY;
  if (key && timingSafeEqual(digest(req.get('X-Import-Key') ?? ''), digest(key))) next();
  else res.status(401).json({ error: 'Send the import key.' });
};

export const upload = multer({ limits: { fileSize: 20_000 } });

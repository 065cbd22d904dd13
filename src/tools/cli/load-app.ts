import type { Express } from 'express';
import { defaultExport, loadFile } from '../../core/load-file';
import { stackOf } from '../report/express-stack';
import { configFilesIn } from './find-config';
import { existingFile, prepareProcess } from './load-project';
import { UsageError } from './usage-error';

export async function loadExpressApp(folder: string, given: string): Promise<Express> {
  const file = existingFile(folder, given);
  await prepareProcess([file, ...configFilesIn(folder)], folder);
  const exported = await loadFile(file);
  const main: unknown = await defaultExport(exported);
  const app = [main, (main as { app?: unknown }).app, (exported as { app?: unknown }).app].find(stackOf);
  if (app) return app as Express;
  throw new UsageError(
    `${given} must export the Express app itself, by default or as "app". If a function makes the app, ` +
      'name a file that calls it and exports the result.',
  );
}

import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The nearest folder with a package.json, but none above `limit`. */
export function packageFolderOf(file: string, limit: string): string {
  const folder = dirname(file);
  return folder.length <= limit.length || existsSync(join(folder, 'package.json'))
    ? folder
    : packageFolderOf(folder, limit);
}

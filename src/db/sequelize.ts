import { PikoError } from '../core/errors';

function load(): typeof import('sequelize') {
  try {
    return require('sequelize') as typeof import('sequelize');
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (code !== 'MODULE_NOT_FOUND' || !message.includes("'sequelize'")) throw cause;
    throw new PikoError(
      'E_MISSING_PEER',
      'piko-express/db needs Sequelize and a driver. Run: npm install sequelize@6 sqlite3 (or pg, or mysql2).',
      { cause },
    );
  }
}

/** Refuses an unsupported Sequelize. The peer range is open, so that any app can install the other entry points. */
function checkVersion(loaded: typeof import('sequelize')): typeof import('sequelize') {
  const { version } = loaded.Sequelize as unknown as { version: string };
  if (version.startsWith('6.') && 'getAttributes' in loaded.Model) return loaded;
  throw new PikoError(
    'E_MISSING_PEER',
    `piko-express/db needs Sequelize 6, from 6.12 on, not ${version}. Run: npm install sequelize@6`,
  );
}

/** The host's copy of Sequelize, which is an optional peer dependency. */
export const orm = checkVersion(load());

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

/** The host's copy, which is an optional peer. */
export const orm = load();

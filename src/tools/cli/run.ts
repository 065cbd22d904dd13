import { parseArgs, type ParseArgsConfig } from 'node:util';
import { didYouMean } from '../../core/errors';
import { makeController, makeModule } from './make';
import { routes } from './routes';
import { types } from './types';
import { UsageError } from './usage-error';

const HELP = `Usage: piko <command>, in the folder of your project

  move <file> ["GET /path"...]   Move a file's Express routes, or those named, to actions. Each keeps its old handler
    --all                        In place of a file: every file that registers routes
    --finish                     Remove the old handlers, and the code that only they used
    --to <module>/<controller>   Put the actions in this controller
    --keep                       Copy each handler word for word, instead of rewriting it to return its answer
    --dry-run                    Print the changes as a diff, and write nothing
    --force                      Also edit files that have uncommitted changes
    --json                       Print JSON
  make:module <id>               Write a module with a controller and a view, and register it
  make:controller <module>/<id>  Write a controller with a view
  routes                         List every reachable action: methods, path, handler and filters
    --config <file>              Read this configuration instead of piko.config
    --app <file>                 Report on the file's Express app: what has moved, what is hidden
    --json                       Print JSON
  types                          Declare the handlers and their parameters, for the editor and the compiler
    --check                      Write nothing, and fail if the file is stale
    --config <file>              Read this configuration instead of piko.config
    --app <file>                 Load the file's Express app, for a url that is computed
    --out <file>                 Write this file instead of piko-handlers.d.ts
  compare --app <file> [file...] Send requests to the old and the moved routes, and show where the answers differ.
                                 A file is a list of "GET /path" lines, an access log or a HAR export
    --setup <file>               Take options from the file's default export: users, db, state, reset, skip, app...
    --strict                     Fail unless every moved route is proven. A write needs db or state for that
    --header "Name: value"       Add this header to each request, such as a signed-in user's Cookie
    --writes                     Also send POST, PUT, PATCH and DELETE. They change the app's data
    --ignore <where>             Leave out a difference, such as body.meta.took
    --limit <number>             Compare at most this many requests for each route (default: 100)
    --json                       Print JSON

  --help, -h                     Print this text
  --version                      Print the version

The file of --app may export the app, its server or a function that makes it, or only call listen().
move reads your source, and never runs it. For the other commands, TypeScript is loaded through the project's tsx.`;

const ROUTES_OPTIONS = { app: { type: 'string' }, config: { type: 'string' }, json: { type: 'boolean' } } as const;

const TYPES_OPTIONS = {
  app: { type: 'string' },
  check: { type: 'boolean' },
  config: { type: 'string' },
  out: { type: 'string' },
} as const;

const MOVE_OPTIONS = {
  all: { type: 'boolean' },
  finish: { type: 'boolean' },
  to: { type: 'string' },
  keep: { type: 'boolean' },
  'dry-run': { type: 'boolean' },
  force: { type: 'boolean' },
  json: { type: 'boolean' },
} as const;

const COMPARE_OPTIONS = {
  app: { type: 'string' },
  setup: { type: 'string' },
  strict: { type: 'boolean' },
  header: { type: 'string', multiple: true },
  writes: { type: 'boolean' },
  ignore: { type: 'string', multiple: true },
  limit: { type: 'string' },
  json: { type: 'boolean' },
} as const;

/** What to print, with the exit code where that may be other than 0. */
export type Outcome = string | { output: string; code: number };

const COMMANDS: Record<string, (args: string[], folder: string) => Promise<Outcome>> = {
  'make:module': (args, folder) => makeModule(nameIn(args, 'make:module blog'), folder),
  'make:controller': (args, folder) => makeController(nameIn(args, 'make:controller blog/post'), folder),
  routes: (args, folder) => routes(parse({ args, options: ROUTES_OPTIONS }).values, folder),
  types: (args, folder) => types(parse({ args, options: TYPES_OPTIONS }).values, folder),
  move: (args, folder) => {
    const { values, positionals } = parse({ args, options: MOVE_OPTIONS, allowPositionals: true });
    const { moveCommand } = require('./move') as typeof import('./move');
    return moveCommand(values, positionals, folder);
  },
  compare: (args, folder) => {
    const { values, positionals } = parse({ args, options: COMPARE_OPTIONS, allowPositionals: true });
    const { compareCommand } = require('./compare') as typeof import('./compare');
    return compareCommand(values, positionals, folder);
  },
};

export async function run(argv: string[], folder: string): Promise<Outcome> {
  const [command = 'help', ...args] = argv;
  if (command === 'help' || argv.includes('--help') || argv.includes('-h')) return HELP;
  if (command === '--version') return (require('../../../package.json') as { version: string }).version;
  if (Object.hasOwn(COMMANDS, command)) return COMMANDS[command]!(args, folder);
  throw new UsageError(
    `there is no command "${command}".${didYouMean(command, Object.keys(COMMANDS))} See piko --help.`,
  );
}

function nameIn(args: string[], example: string): string {
  const { positionals } = parse({ args, allowPositionals: true });
  if (positionals.length === 1) return positionals[0]!;
  throw new UsageError(`give one name, as in: piko ${example}`);
}

function parse<T extends ParseArgsConfig>(config: T): ReturnType<typeof parseArgs<T>> {
  try {
    return parseArgs(config);
  } catch (error) {
    throw new UsageError(`${(error as Error).message.split(/\.(\s|$)/)[0]}. See piko --help.`);
  }
}

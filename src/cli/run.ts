import { parseArgs, type ParseArgsConfig } from 'node:util';
import { didYouMean } from '../core/errors';
import { makeController, makeModule } from './make';
import { routes } from './routes';
import { UsageError } from './usage-error';

const HELP = `Usage: piko <command>, in the folder of piko.config

  make:module <id>               Write a module with a controller and a view, and register it
  make:controller <module>/<id>  Write a controller with a view
  routes                         List every reachable action: methods, path, handler and filters
    --config <file>              Read this configuration instead of piko.config
    --app <file>                 Report on the Express app that the file exports: what has moved, what is hidden
    --json                       Print JSON

  --help, -h                     Print this text
  --version                      Print the version

No command overwrites a file. TypeScript is loaded through the project's tsx.`;

const ROUTES_OPTIONS = { app: { type: 'string' }, config: { type: 'string' }, json: { type: 'boolean' } } as const;

const COMMANDS: Record<string, (args: string[], folder: string) => Promise<string>> = {
  'make:module': (args, folder) => makeModule(nameIn(args, 'make:module blog'), folder),
  'make:controller': (args, folder) => makeController(nameIn(args, 'make:controller blog/post'), folder),
  routes: (args, folder) => routes(parse({ args, options: ROUTES_OPTIONS }).values, folder),
};

/** Resolves to what to print. */
export async function run(argv: string[], folder: string): Promise<string> {
  const [command = 'help', ...args] = argv;
  if (command === 'help' || argv.includes('--help') || argv.includes('-h')) return HELP;
  if (command === '--version') return (require('../../package.json') as { version: string }).version;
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

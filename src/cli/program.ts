import { createRequire } from 'node:module'
import { Command, CommanderError, Option } from 'commander'
import { tableName } from '../stores/sql/connection.ts'
import { TOKEN_ID_TYPES } from '../stores/sql/schema/definition.ts'
import { SCHEMA_FORMATS } from '../stores/sql/schema/print.ts'
import { OWNER_ID_TYPES } from '../stores/sql/schema.ts'
import { timezone } from '../stores/sql/timezone.ts'
import { duration, positiveDuration } from '../values/duration.ts'
import { checkedBy, filled, futureDate, hours, list, routePath, webUrl } from './arguments.ts'
import { doctor } from './doctor/doctor.ts'
import { explain, UsageError, withoutPasswords } from './failure.ts'
import { install } from './install/install.ts'
import { FRAMEWORKS } from './install/project.ts'
import { migrate } from './migrate.ts'
import { prune } from './prune.ts'
import { schema } from './schema.ts'
import { revokeSessions } from './session.ts'
import { snapshot } from './snapshot.ts'
import { tell, write } from './terminal.ts'
import { createToken, listTokens, revokeTokens, updateToken } from './token.ts'

const USER = ['--user <id-or-email>', 'whose tokens', filled] as const

const FOOTER = `
A flag that names a source comes first, then sanctum.config.ts, then DATABASE_URL.
Exit codes: 0 done, 1 failed or found a fault, 2 wrong usage.`

/** An action that gets the command's own flags and the global ones together. */
const withFlags = <Given>(run: (flags: Given) => Promise<void>) =>
  function (this: Command): Promise<void> {
    return run(this.optsWithGlobals() as Given)
  }

/** Leaves its outcome in `process.exitCode`. */
export async function runCommand(words: string[]): Promise<void> {
  try {
    await createProgram().parseAsync(words, { from: 'user' })
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2
    else {
      tell(`error: ${explain(error)}`)
      process.exitCode = error instanceof UsageError ? 2 : 1
    }
  }
}

function createProgram(): Command {
  const program = new Command('sanctum')
    .description('Sets up sanctum-ts, manages its tokens, and finds out why a SPA cannot log in.')
    .version(createRequire(import.meta.url)('sanctum-ts/package.json').version)
    .exitOverride()
    .configureOutput({ writeOut: write, outputError: (text) => tell(withoutPasswords(text.trimEnd())) })
    .configureHelp({ showGlobalOptions: true })
    .addHelpText('afterAll', FOOTER)
    .option('--config <file>', 'the file that exports your instance (default: sanctum.config.ts)', filled)
    .option('--database <url>', 'sqlite:app.sqlite, postgres://... or mysql://...', filled)
    .option('--dotenv <file>', 'a Laravel .env; with --config, variables for that file', filled)
    .option('--php <command>', "what runs the Laravel app's PHP, in its folder (default: php)", filled)
    .option('--json', 'print the result as JSON')
    .option('--owner-type <type>', 'the tokenable_type of the owner (default: that of users)', filled)
    .optionsGroup('Without a config file:')
    .option('--table <name>', 'the token table (default: personal_access_tokens)', checkedBy(tableName))
    .option('--id-field <name>', "the column of a token's id (default: id)", filled)
    .addOption(
      new Option('--id-type <type>', 'the kind of token ids (default: as that column)').choices(TOKEN_ID_TYPES),
    )
    .option('--users-table <name>', 'the table of owners (default: users)', checkedBy(tableName))
    .addOption(
      new Option('--owner-id-type <type>', 'for a new token table (default: as users.id)').choices(OWNER_ID_TYPES),
    )
    .option('--expiration <duration>', 'how long after its creation any token expires', checkedBy(duration))
    .option('--timezone <zone>', "the zone of stored times (default: as Laravel's config, or UTC)", checkedBy(timezone))

  program
    .command('install')
    .description('write a starter config, migrate, and print the lines to add')
    .addOption(new Option('--framework <name>', 'default: the one in package.json').choices(FRAMEWORKS))
    .option('--first-user <email>', 'if there is no users table, create one with this user, without a password', filled)
    .action(withFlags(install))

  program
    .command('migrate')
    .description('create the tables that are missing')
    .option('--print', 'print the SQL, and run none of it')
    .action(withFlags(migrate))

  program
    .command('schema')
    .description('print our tables for Prisma or Drizzle, or as SQL')
    .addOption(new Option('--format <name>', 'default: the ORM in package.json, or sql').choices(SCHEMA_FORMATS))
    .addOption(new Option('--dialect <name>', 'default: that of the database').choices(['postgres', 'mysql', 'sqlite']))
    .action(withFlags(schema))

  program
    .command('snapshot')
    .description("print a Laravel app's settings for fromLaravel, without its secrets")
    .action(withFlags(snapshot))

  program
    .command('prune-expired')
    .description('delete expired tokens and other dead rows')
    .option('--hours <hours>', 'how long a token must have been expired', hours, 24)
    .option('--dry-run', 'count, and delete nothing')
    .action(withFlags(prune))

  addTokenCommands(program.command('token').description('create, list, update and revoke tokens'))

  program
    .command('session')
    .description('end sessions')
    .command('revoke')
    .description("end one user's sessions, or everyone's")
    .option('--user <id-or-email>', 'whose sessions', filled)
    .option('--everyone', 'log every user out')
    .action(withFlags(revokeSessions))

  program
    .command('doctor')
    .description('say whether a SPA will be able to log in, and what to change')
    .requiredOption('--origin <url>', 'where the SPA is, as in the address bar', webUrl)
    .option('--url <url>', 'where the API is running; walks the real flow there', webUrl)
    .addOption(
      new Option('--api <url>', 'where the API will be; sends nothing (default: APP_URL)')
        .argParser(webUrl)
        .conflicts('url'),
    )
    .option('--stateful <list>', 'without a config file: the stateful list, with commas', list)
    .option('--csrf-path <path>', 'default: from the config, or /sanctum/csrf-cookie', routePath)
    .option('--login-path <path>', 'default: from the config, or /login', routePath)
    .option('--user-path <path>', 'any guarded GET route (default: from the config, or /api/user)', routePath)
    .action(withFlags(doctor))

  return program
}

const expiresAt = (): Option =>
  new Option('--expires-at <date>', 'ISO 8601; UTC unless it has an offset')
    .argParser(futureDate)
    .conflicts('expiresIn')

function addTokenCommands(token: Command): void {
  token
    .command('create')
    .description('issue a token, and print only that')
    .requiredOption(...USER)
    .requiredOption('--name <name>', 'what the token is for')
    .option('--abilities <list>', 'with commas, or repeated (default: *)', list)
    .option('--expires-in <duration>', 'such as 12h or 30d', checkedBy(positiveDuration))
    .addOption(expiresAt())
    .action(withFlags(createToken))

  token
    .command('list')
    .description("list a user's tokens")
    .requiredOption(...USER)
    .action(withFlags(listTokens))

  token
    .command('update')
    .description('change a token, or switch it off or on')
    .argument('<id>', 'as `token list` shows it')
    .option(...USER)
    .option('--name <name>', 'what the token is for')
    .option('--abilities <list>', 'with commas, or repeated; they replace those that it has', list)
    .option('--expires-in <duration>', 'from now, such as 12h or 30d', checkedBy(positiveDuration))
    .addOption(expiresAt())
    .addOption(new Option('--never-expires', 'remove its own expiry').conflicts(['expiresIn', 'expiresAt']))
    .option('--disable', 'refuse it until it is enabled')
    .addOption(new Option('--enable', 'accept it again').conflicts('disable'))
    .action((id: string, _, command: Command) => updateToken(id, command.optsWithGlobals()))

  token
    .command('revoke')
    .description("revoke tokens by id or by their plain text, or all of a user's")
    .argument('[ids...]', 'as `token list` shows them')
    .option(...USER)
    .option('--all', 'every token of --user')
    .addOption(new Option('--stdin', 'read whole tokens from standard input, one on each line').conflicts('user'))
    .action((ids: string[], _, command: Command) => revokeTokens(ids, command.optsWithGlobals()))
}

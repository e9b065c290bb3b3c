// Reads an app's files. The main entry must not import this, since Workers have no node:fs.
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseDotenv } from './dotenv.ts'
import { type Env, envText } from './variables.ts'

function bytesOf(file: string): Buffer {
  try {
    return readFileSync(file)
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException
    throw new Error(code === 'ENOENT' ? `${file} does not exist.` : `Cannot read ${file}: ${message}`)
  }
}

/** The variables of a .env file. */
export function readDotenv(file: string): Env {
  const env = parseDotenv(bytesOf(file), file, process.env)
  if (Object.keys(env).length === 0) throw new Error(`${file} sets no variable.`)
  return env
}

const PHP_STRING_OR_COMMENT = /('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")|\/\*.*?\*\/|(?:\/\/|#)[^\n]*/gs
const TIMEZONE_SETTING = /["']timezone["']\s*=>\s*(.*)/s
const LITERAL = /^["']([\w/+-]+)["']\s*[,\])]/
const FROM_VARIABLE = /^env\(\s*["'](\w+)["']\s*(?:,\s*["']([\w/+-]+)["']\s*)?\)\s*[,\])]/

/**
 * The zone in which the Laravel app in `folder` writes its times, or undefined if its config/app.php does not tell.
 * APP_TIMEZONE counts only where that file reads it: the stock file of Laravel 11 does, and that of 12 does not.
 */
export function laravelTimezone(env: Env, folder: string): string | undefined {
  const file = join(folder, 'config/app.php')
  if (!existsSync(file)) return undefined
  const code = bytesOf(file).toString().replace(PHP_STRING_OR_COMMENT, '$1')
  const [, setting = ''] = TIMEZONE_SETTING.exec(code) ?? []
  const [, variable, fallback] = FROM_VARIABLE.exec(setting) ?? []
  return variable ? (envText(env, variable) ?? fallback) : LITERAL.exec(setting)?.[1]
}

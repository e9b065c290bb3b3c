// Reads an app's .env file. The main entry must not import this, since Workers have no node:fs.
import { readFileSync } from 'node:fs'
import { parseDotenv } from './dotenv.ts'
import type { Env } from './variables.ts'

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

// The SDK answers 500 to any error but its own, which it knows by `instanceof`. An app may have either version, or both.
/// <reference path="./server.d.ts" />
import { createRequire } from 'node:module'

type Version1 = typeof import('@modelcontextprotocol/sdk/server/auth/errors.js')
type Version2 = typeof import('@modelcontextprotocol/server')

/** Version 1 ships each class twice, for `import` and for `require`. This is the second, if the app has loaded that. */
function requiredVersion1(): Version1 | undefined {
  try {
    const load = createRequire(import.meta.url)
    const isRequired = load.resolve('@modelcontextprotocol/sdk/server/auth/middleware/bearerAuth.js') in load.cache
    return isRequired ? load('@modelcontextprotocol/sdk/server/auth/errors.js') : undefined
  } catch {
    // A bundle has no files to look for, and holds one copy.
    return undefined
  }
}

// Bundlers let an import be missing only where it stands in a `try`.
async function importVersion1(): Promise<Version1 | undefined> {
  try {
    return await import('@modelcontextprotocol/sdk/server/auth/errors.js')
  } catch {
    return undefined
  }
}

async function importVersion2(): Promise<Version2 | undefined> {
  try {
    return await import('@modelcontextprotocol/server')
  } catch {
    return undefined
  }
}

let versions: Promise<[Version1 | undefined, Version2 | undefined]> | undefined

const CLASS_IN_VERSION_1 = { invalid_token: 'InvalidTokenError', insufficient_scope: 'InsufficientScopeError' } as const

/** An error that each installed version takes for its own. Undefined if there is none. */
export async function sdkError(code: keyof typeof CLASS_IN_VERSION_1, message: string): Promise<Error | undefined> {
  versions ??= Promise.all([importVersion1(), importVersion2()])
  const [imported, version2] = await versions
  const Class1 = imported && (requiredVersion1() ?? imported)[CLASS_IN_VERSION_1[code]]
  if (!version2) return Class1 && new Class1(message)
  const error = new version2.OAuthError(code, message)
  if (!Class1) return error
  // Version 2 goes by a mark on the error, and version 1 by its prototype.
  return Object.assign(Object.setPrototypeOf(error, Class1.prototype), new Class1(message))
}

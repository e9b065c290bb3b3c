// The SDK tells its errors apart with `instanceof`, and ships each class twice: for `import` and for `require`.
import { createRequire } from 'node:module'
import * as imported from '@modelcontextprotocol/sdk/server/auth/errors.js'

/** The classes of the copy whose `requireBearerAuth` the app has loaded. The other copy's would become a 500. */
export function sdkErrors(): typeof imported {
  try {
    const load = createRequire(import.meta.url)
    const isRequired = load.resolve('@modelcontextprotocol/sdk/server/auth/middleware/bearerAuth.js') in load.cache
    return isRequired ? load('@modelcontextprotocol/sdk/server/auth/errors.js') : imported
  } catch {
    // A bundle has no files to look for, and holds one copy.
    return imported
  }
}

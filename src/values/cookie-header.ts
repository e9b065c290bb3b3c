/** Browsers send one cookie for each domain and path that it was set with. More than this is no accident. */
const MAX_TWINS = 4

/** The raw value of each cookie with this name. Common parsers keep the first alone, which may be a stale one. */
export function cookieValues(header: string | undefined, name: string): string[] {
  const values: string[] = []
  // Only the pairs in which the name occurs are taken apart.
  for (let at = header?.indexOf(name) ?? -1; header && at >= 0; ) {
    const semicolon = header.indexOf(';', at)
    const end = semicolon < 0 ? header.length : semicolon
    const pair = header.slice(header.lastIndexOf(';', at) + 1, end)
    const equals = pair.indexOf('=')
    if (equals > 0 && pair.slice(0, equals).trim() === name) values.push(pair.slice(equals + 1).trim())
    at = semicolon < 0 ? -1 : header.indexOf(name, end + 1)
  }
  return values.length > MAX_TWINS ? values.slice(-MAX_TWINS) : values
}

export function decodeCookie(value: string): string {
  try {
    return decodeURIComponent(value)
  } catch {
    return value
  }
}

/** The header with these cookies in the place of any that have their names. Their values are not encoded yet. */
export function withCookies(header: string | undefined, cookies: readonly { name: string; value: string }[]): string {
  const isKept = (pair: string): boolean => !cookies.some(({ name }) => pair.split('=', 1)[0]?.trim() === name)
  const added = cookies.map(({ name, value }) => `${name}=${encodeURIComponent(value)}`)
  return [...(header?.split(/;\s*/).filter(isKept) ?? []), ...added].join('; ')
}

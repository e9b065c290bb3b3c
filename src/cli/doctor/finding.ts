/** One thing that doctor looked at. A `fault` stops a login. A `warning` may, or could not be settled. */
export interface Finding {
  level: 'ok' | 'note' | 'warning' | 'fault'
  check:
    | 'settings'
    | 'stateful'
    | 'site'
    | 'cookie_domain'
    | 'cookie_secure'
    | 'cookie_same_site'
    | 'csrf_cookie'
    | 'cors'
    | 'preflight'
    | 'csrf'
    | 'login'
    | 'client'
    | 'connection'
    | 'schema'
    | 'users'
    | 'laravel'
    | 'scope'
  message: string
  /** What to change. */
  fix?: string
}

const at =
  (level: Finding['level']) =>
  (check: Finding['check'], message: string, fix?: string): Finding => ({ level, check, message, fix })

export const ok = at('ok')
export const note = at('note')
export const warning = at('warning')
export const fault = at('fault')

export const isFault = ({ level }: Finding): boolean => level === 'fault'

// Each user's authenticator app and recovery codes. sanctum-ts limits the guesses, and lets no code work twice.
import { createHash, randomBytes } from 'node:crypto'
import { Secret, TOTP } from 'otpauth'
import type { SecondFactorInput } from 'sanctum-ts'
import { db, type User } from './database.ts'

const hashOf = (recoveryCode: string): string =>
  createHash('sha256').update(recoveryCode.toLowerCase().replace(/[\s-]/g, '')).digest('hex')

export const hasAuthenticator = (user: User): boolean =>
  db.prepare('select 1 from authenticators where user_id = ? and is_on').get(user.id) !== undefined

export function isRightCode(user: User, { code = '', recoveryCode }: SecondFactorInput): boolean {
  if (recoveryCode) {
    const strike = db.prepare('delete from recovery_codes where user_id = ? and hash = ?')
    return strike.run(user.id, hashOf(recoveryCode)).changes === 1
  }
  const row = db.prepare('select secret from authenticators where user_id = ?').get(user.id) as { secret: string }
  const token = code.replaceAll(' ', '')
  return Boolean(row) && /^\d+$/.test(token) && new TOTP({ secret: row.secret }).validate({ token }) !== null
}

/**
 * Stores a new secret, which logins do not ask for yet. Gives undefined if the user has one that is on.
 * A secret must be read back, so it cannot be hashed. A real app encrypts it, with a key from outside the database.
 */
export function draftAuthenticator(user: User): TOTP | undefined {
  const totp = new TOTP({ issuer: 'Example Shop', label: user.email, secret: new Secret() })
  const draft = db.prepare(`insert into authenticators (user_id, secret) values (?, ?)
    on conflict (user_id) do update set secret = excluded.secret where not is_on`)
  return draft.run(user.id, totp.secret.base32).changes === 1 ? totp : undefined
}

/** Gives the recovery codes, or undefined unless the user's draft has this secret. */
export const turnOnAuthenticator: (user: User, secret: string) => string[] | undefined = db.transaction(
  (user: User, secret: string) => {
    const turnOn = db.prepare('update authenticators set is_on = 1 where user_id = ? and secret = ? and not is_on')
    if (turnOn.run(user.id, secret).changes === 0) return undefined
    const codes = Array.from({ length: 8 }, () =>
      randomBytes(10)
        .toString('hex')
        .replace(/.{5}\B/g, '$&-'),
    )
    for (const code of codes) db.prepare('insert into recovery_codes values (?, ?)').run(user.id, hashOf(code))
    return codes
  },
)

/** The recovery codes go with it. */
export function removeAuthenticator(user: User): void {
  db.prepare('delete from authenticators where user_id = ?').run(user.id)
}

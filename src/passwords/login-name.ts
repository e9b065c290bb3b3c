// What a person types to say who they are: an e-mail address, a user name or a phone number.
import type { LoginSearch } from '../contracts/owner-provider.ts'
import type { Fields } from '../owners/hiding.ts'
import type { OwnerKind } from '../owners/kind.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { invalidField, Refusal } from '../values/refusal.ts'

const MAX_LENGTH = 320

/** The input field that refusals name. A column such as `email_address` still takes the field `email`. */
export function loginFieldOf({ provider }: OwnerKind): string {
  const { loginField = 'email' } = provider
  return /mail/i.test(loginField) ? 'email' : loginField
}

/** Clients that were written for Sanctum send `email`, whatever it holds. */
export function loginIn(input: Fields, users: OwnerKind): unknown {
  return input[users.provider.loginField ?? 'email'] ?? input.email
}

/** Puts a refusal's message under `email` for a client that sent the login there, where its form will look for it. */
export function underSentField(refusal: Refusal, input: Fields, users: OwnerKind): Refusal {
  const field = loginFieldOf(users)
  const { [field]: messages, ...others } = refusal.errors ?? {}
  if (!messages || input[field] !== undefined || input.email === undefined) return refusal
  return new Refusal(refusal.reason, refusal.hint, { ...refusal, errors: { email: messages, ...others } })
}

export function checkLogin(login: unknown, field: string): Refusal | undefined {
  const trimmed = typeof login === 'string' ? login.trim() : login
  if (trimmed === undefined || trimmed === null || trimmed === '')
    return invalidField(field, `The ${field} field is required.`)
  if (typeof trimmed === 'string' && trimmed.length <= MAX_LENGTH && !/[\p{Cc}\p{Cs}]/u.test(trimmed)) return undefined
  return invalidField(
    field,
    `The ${field} field must be ${field === 'email' ? 'a valid email address' : 'valid text'}.`,
  )
}

/** For the built-in routes, which validate as Laravel's starter kits do. */
export function checkLoginInput(login: unknown, field: string): Refusal | undefined {
  const invalid = checkLogin(login, field)
  if (invalid || field !== 'email' || /^[^\s@]+@[^\s@]+$/.test(String(login).trim())) return invalid
  return invalidField(field, 'The email field must be a valid email address.')
}

export interface LoginLookUp {
  /** Undefined for a user who may not get in, who may be another tenant's. */
  user: object | undefined
  /** Such a user, for the audit trail alone. */
  inactive: object | undefined
  /** Call it when the login has failed. It does the reads that an unknown name needs and this one was spared. */
  padTiming(): Promise<unknown>
}

/** The user that a name means. A name that fits two means no one. */
export async function findByLogin(users: OwnerKind, runtime: Runtime, asTyped: string): Promise<LoginLookUp> {
  const { provider, reader } = users
  const verdicts = new Map<object, ReturnType<OwnerKind['usable']>>()
  let spared: (() => Promise<unknown>) | undefined

  function usable(row: object): ReturnType<OwnerKind['usable']> {
    if (!verdicts.has(row)) verdicts.set(row, users.usable(row))
    return verdicts.get(row)
  }

  const search: LoginSearch = {
    isActive: async (row) => (await usable(row)) !== undefined,
    onFailure(work) {
      spared = work
    },
    onTie: () =>
      runtime.reportOnce(
        `Two users have the same ${loginFieldOf(users)}, so neither can log in. If they are in different tenants, have isActive say which is this tenant's.`,
      ),
  }
  const found = await reader.call(() => provider.findByEmail?.(asTyped.toLowerCase(), asTyped, search), 'findByEmail')
  const user = found ? await usable(found) : undefined
  const padTiming = async (): Promise<unknown> => spared && reader.call(spared, 'findByEmail')
  return { user, inactive: found && !user ? found : undefined, padTiming }
}

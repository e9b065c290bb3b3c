// Edits, disables and enables a token.

import { sameOwner } from '../contracts/records.ts'
import type { TokenEdit, TokenRecord } from '../contracts/store.ts'
import { type Who, who } from '../runtime/events.ts'
import { wholeSeconds } from '../values/duration.ts'
import { allInvalid, invalidField, Refusal } from '../values/refusal.ts'
import { checkCap, takesPlace } from './cap.ts'
import { disabledHash, isDisabled, isRetired, originalHash } from './format.ts'
import { checkAbilities, checkExpiry, checkName } from './options.ts'
import { current, findRow, type TokenParts } from './parts.ts'
import { belongsTo } from './status.ts'

/** Each try that fails has lost to a refresh, or to another edit. */
const MAX_TRIES = 8

/** What is left out stays as it is. */
export interface Changes {
  name?: string
  abilities?: readonly string[]
  expiresAt?: number | null
  extra?: object
  disabled?: boolean
}

/** One more rule for the token as it is found. */
export type CheckChanges = (old: TokenRecord) => Refusal | undefined

/** For a request that was made with a token, which may narrow any token of its owner's and widen none. */
export function checkNotWidened({ rules }: TokenParts, old: TokenRecord, changes: Changes): Refusal | undefined {
  const refusal = (what: string): Refusal => new Refusal('session_required', `Only a session can ${what}.`)
  const { abilities = [], expiresAt, disabled } = changes
  if (abilities.some((ability) => !rules.grants(old.abilities ?? [], ability))) return refusal('add an ability')
  if (expiresAt !== undefined && (expiresAt ?? Infinity) > (old.expiresAt ?? Infinity))
    return refusal('put off an expiry')
  return disabled === false && isDisabled(old.hash) ? refusal('enable a token') : undefined
}

async function checkNotRenewed({ families }: TokenParts, old: TokenRecord): Promise<Refusal | undefined> {
  const [family] = await families.findByTokenIds([old.id])
  if (!family || !belongsTo(old, family)) return undefined
  return invalidField('expires_at', 'This token is renewed by its refresh token, so its expiry cannot be changed.')
}

function editOf(old: TokenRecord, { name, abilities, expiresAt, extra, disabled }: Changes, now: number): TokenEdit {
  return {
    updatedAt: wholeSeconds(now),
    ...(name !== undefined && { name }),
    ...(abilities !== undefined && { abilities: [...abilities] }),
    ...(expiresAt !== undefined && { expiresAt: expiresAt && wholeSeconds(expiresAt) }),
    ...(extra !== undefined && { extra }),
    ...(disabled !== undefined && { hash: disabled ? disabledHash(old.hash) : originalHash(old.hash) }),
  }
}

/** A later expiry can bring a dead token back, which then needs a place under maxTokensPerOwner. */
async function undoIfOverCap(parts: TokenParts, old: TokenRecord, edited: TokenRecord): Promise<Refusal | undefined> {
  const isRevived = !takesPlace(parts.rules.statusOf(old)) && takesPlace(parts.rules.statusOf(edited))
  const refusal = isRevived ? await checkCap(parts, edited) : undefined
  const { name, abilities, expiresAt, updatedAt, hash, extra } = old
  if (refusal) await parts.rows.update(edited.id, edited.hash, { name, abilities, expiresAt, updatedAt, hash, extra })
  return refusal
}

/** Gives the token as it is now, or null unless the owner has one with this id. */
export async function updateToken(
  parts: TokenParts,
  owner: Who,
  id: string,
  changes: Changes,
  check?: CheckChanges,
): Promise<TokenRecord | null | Refusal> {
  const { settings, owners, runtime } = parts
  const invalid = allInvalid(
    changes.name === undefined ? undefined : checkName(changes.name),
    changes.abilities === undefined ? undefined : checkAbilities(changes.abilities, settings),
    checkExpiry(changes.expiresAt ?? null),
  )
  if (invalid) return invalid

  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const old = await findRow(parts, id)
    if (!old || isRetired(old.hash) || !sameOwner(owners.ownerOf(old), owner)) return null
    const movesExpiry = changes.expiresAt !== undefined && changes.expiresAt !== old.expiresAt
    const refusal = check?.(old) ?? (movesExpiry ? await checkNotRenewed(parts, old) : undefined)
    if (refusal) return refusal

    const edit = editOf(old, changes, runtime.now())
    // What `check` allowed for this row must not be written over a narrower one.
    if (await parts.rows.update(old.id, old.hash, edit, check && old)) {
      const edited = { ...old, ...edit, extra: { ...old.extra, ...edit.extra } }
      const overCap = await undoIfOverCap(parts, old, edited)
      if (overCap) return overCap

      const [name, abilities, disabled] = [edited.name, edited.abilities ?? [], isDisabled(edited.hash)]
      runtime.events.emit('updated', () => ({
        ...who(owner),
        id: old.id,
        name,
        abilities: [...abilities],
        disabled,
      }))
      return current(parts, edited)
    }
  }
  return new Refusal('store_unavailable', 'The token kept changing while it was being edited. Try again.')
}

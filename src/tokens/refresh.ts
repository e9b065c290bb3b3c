// Refresh tokens. A family keeps one row of Laravel's table for life, and each refresh gives that row a new secret.
// So a device is listed once, and whoever deletes the row, Laravel included, ends the family with no race to lose.
import type { Owners } from '../owners/owners.ts'
import type { Runtime } from '../runtime/runtime.ts'
import type { FamilyRecord, OwnerRef, Store } from '../stores/store.ts'
import { wholeSeconds } from '../values/duration.ts'
import { Refusal } from '../values/refusal.ts'
import { randomAlphanumerics, sameSecret, sha256, unloggable } from '../values/secret.ts'
import { type NewAccessToken, toAccessToken } from './access-token.ts'
import { ENTROPY_LENGTH, newSecret, withChecksum } from './format.ts'
import type { Issuer, Minted, TokenDraft } from './issue.ts'
import type { TokenSettings } from './options.ts'
import type { Tokens } from './tokens.ts'

/** A short-lived access token, and the single-use token that gets the next pair. */
export interface TokenPair<Extra extends object = object> extends NewAccessToken<Extra> {
  readonly refreshToken: string
}

export interface Families {
  start(owner: OwnerRef, draft: Omit<TokenDraft, 'expiresAt'>): Promise<TokenPair | Refusal>
  refresh(refreshToken: unknown): Promise<TokenPair | Refusal>
}

interface Parts {
  settings: TokenSettings
  store: Pick<Store, 'tokens' | 'families'>
  owners: Owners
  tokens: Tokens
  issuer: Issuer
  runtime: Runtime
}

// The family's key, which only its holders know, then this token's own entropy, then a checksum of both. The key
// lets us know a replay of any age without keeping used tokens. The checksum keeps a typo from counting as one.
const FORMAT = /refresh_(([A-Za-z0-9]{40})[A-Za-z0-9]{40})([0-9a-f]{8})$/

const INVALID = new Refusal('token_invalid', 'The refresh token is unknown, used or revoked. Log in again.')

export function createFamilies({ settings, store, owners, tokens, issuer, runtime }: Parts): Families {
  const { accessLifetime, lifetime, retryWindow } = settings.refresh

  function newRefreshToken(key: string): { refreshToken: string; hash: string } {
    const body = key + randomAlphanumerics(ENTROPY_LENGTH)
    return { refreshToken: `${settings.tokenPrefix}refresh_${withChecksum(body)}`, hash: sha256(body) }
  }

  const handOut = (minted: Minted, refreshToken: string): TokenPair =>
    unloggable({ ...issuer.handOut(minted), refreshToken }, 'plainTextToken', 'refreshToken')

  async function endForReplay({ id, tokenId }: FamilyRecord): Promise<void> {
    const [token] = await store.tokens.findByIds([tokenId])
    // A row that is younger than the last refresh is another token, which got this id after a TRUNCATE.
    const isOurs = token && (token.createdAt ?? 0) <= ((await store.families.find(id))?.refreshedAt ?? -1)
    if (isOurs) await tokens.revoke(token, tokenId)
    await store.families.delete(id)
    if (isOurs)
      runtime.events.emit('replay', () => ({ ownerType: token.ownerType, ownerId: token.ownerId, id: tokenId }))
  }

  async function advance(family: FamilyRecord, key: string, now: number): Promise<TokenPair | Refusal> {
    const [old] = await store.tokens.findByIds([family.tokenId])
    if (old?.hash !== family.tokenHash) return INVALID
    const idle = tokens.idleFault(old)
    if (idle) return idle
    const user = await owners.kinds.get(old.ownerType)?.find(old.ownerId)
    if (!user || !(await tokens.passesValidation(toAccessToken(tokens.current(old)), user))) return INVALID

    const secret = newSecret(settings.tokenPrefix)
    const { refreshToken, hash } = newRefreshToken(key)
    const next = { ...family, hash, previousHash: family.hash, tokenHash: sha256(secret), refreshedAt: now }
    if (!(await store.families.advance(next))) return INVALID
    // created_at moves too: the global expiration counts from it, here and in Laravel.
    const issuedAt = wholeSeconds(now)
    const expiresAt = wholeSeconds(Math.min(now + accessLifetime, family.expiresAt))
    const change = { hash: next.tokenHash, expiresAt, createdAt: issuedAt, updatedAt: issuedAt }
    const replaced = await store.tokens.replace(old.id, old.hash, change).catch(async (error) => {
      // No one has the new pair, so the family steps back and the client can try again.
      await store.families.advance({ ...family, previousHash: hash })
      throw error
    })
    return replaced ? handOut({ record: { ...old, ...change }, secret }, refreshToken) : INVALID
  }

  return {
    async start(owner, draft) {
      const now = runtime.now()
      const minted = await issuer.mint(owner, { ...draft, expiresAt: now + Math.min(accessLifetime, lifetime) })
      if (minted instanceof Refusal) return minted
      const { id: tokenId, hash: tokenHash } = minted.record
      const key = randomAlphanumerics(ENTROPY_LENGTH)
      const { refreshToken, hash } = newRefreshToken(key)
      const family = { id: sha256(key), tokenId, tokenHash, hash, previousHash: null, refreshedAt: now }
      await store.families.insert({ ...family, expiresAt: now + lifetime }).catch(async (error) => {
        await store.tokens.delete(owner, tokenId)
        throw error
      })
      return handOut(minted, refreshToken)
    },

    async refresh(presented) {
      const [, body, key, checksum] =
        (typeof presented === 'string' && presented.length <= 512 && FORMAT.exec(presented)) || []
      if (!body || !key || withChecksum(body) !== body + checksum) {
        return new Refusal('token_malformed', 'This is not a refresh token, or it was altered on the way.')
      }
      const family = await store.families.find(sha256(key))
      if (!family) return INVALID
      const now = runtime.now()
      if (family.expiresAt <= now) return new Refusal('token_expired', 'The refresh lifetime is over. Log in again.')

      const hash = sha256(body)
      if (sameSecret(hash, family.hash)) return advance(family, key, now)
      const isRetry = sameSecret(hash, family.previousHash ?? '') && now - family.refreshedAt < retryWindow
      if (!isRetry) await endForReplay(family)
      return INVALID
    },
  }
}

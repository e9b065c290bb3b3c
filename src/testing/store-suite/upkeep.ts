import assert from 'node:assert/strict'
import type { Pruned, PruneRule } from '../../contracts/store.ts'
import { HOUR, MINUTE, SECOND } from '../../values/duration.ts'
import { assertRecords, atOnce, type Checks, newHash, type Subject } from './subject.ts'

async function prune({ store, now }: Subject, changes: Partial<PruneRule> = {}): Promise<Pruned> {
  const total = { tokens: 0, families: 0, sessions: 0, throttles: 0 }
  for await (const batch of store.prune({ now, expiredBefore: now, createdBefore: null, dryRun: false, ...changes })) {
    for (const kind of Object.keys(total) as (keyof Pruned)[]) total[kind] += batch[kind] ?? 0
  }
  return total
}

export const upkeepChecks: Checks = {
  async 'prunes tokens by expiry, and by age only when asked'(subject) {
    const { store, now, owner, addToken } = subject
    const limit = now - HOUR
    await addToken({ expiresAt: limit - SECOND })
    const old = await addToken({ createdAt: limit - SECOND, expiresAt: now + HOUR })
    const kept = [await addToken(), await addToken({ createdAt: limit, expiresAt: limit })]
    assert.equal((await prune(subject, { expiredBefore: limit })).tokens, 1)
    assertRecords(await store.tokens.list(owner), [old, ...kept])
    assert.equal((await prune(subject, { expiredBefore: limit, createdBefore: limit })).tokens, 1)
    assertRecords(await store.tokens.list(owner), kept)
  },

  async 'prunes a dead family with its token, and spares a live one'(subject) {
    const { store, now, owner, addToken, addFamily } = subject
    const stale = { createdAt: now - HOUR, expiresAt: now - MINUTE }
    const token = await addToken(stale)
    const live = await addFamily(token, { expiresAt: now + HOUR + 1 })
    const dead = await addFamily(await addToken(stale), { expiresAt: now + HOUR })
    const { tokens, families } = await prune(subject, { now: now + HOUR, createdBefore: now })
    assert.deepEqual({ tokens, families }, { tokens: 1, families: 1 })
    assertRecords(await store.tokens.list(owner), [token])
    assertRecords(await store.families.findByTokenIds([live.tokenId, dead.tokenId]), [live])
  },

  async 'prunes a family whose token is gone'(subject) {
    const { store, owner, addToken, addFamily } = subject
    const family = await addFamily(await addToken())
    await store.tokens.delete(owner, family.tokenId)
    await prune(subject)
    assert.equal(await store.families.find(family.id), undefined)
  },

  async 'forgets dead sessions and throttles, and keeps live ones'(subject) {
    const { store, now, owner, addSession } = subject
    const [liveKey, deadKey] = [newHash(), newHash()]
    const live = await addSession()
    await addSession({ keepFor: 10 })
    await addSession({ expiresAt: now + 10 })
    await store.throttles.hit(liveKey, HOUR, now)
    await store.throttles.hit(deadKey, 10, now)
    // Real time has to pass for a store that expires its own keys.
    await new Promise((resolve) => setTimeout(resolve, 30))
    await prune(subject, { now: now + 30 })
    assertRecords(await store.sessions.list(owner), [live])
    assert.equal((await store.throttles.hit(liveKey, HOUR, now)).hits, 2)
    assert.equal((await store.throttles.hit(deadKey, HOUR, now)).hits, 1)
  },

  async 'counts in a dry run what it would prune, and deletes nothing'(subject) {
    const { store, now, owner, addToken, addFamily, addSession } = subject
    const token = await addToken({ expiresAt: now - MINUTE })
    const [family, session, key] = [await addFamily(token), await addSession(), newHash()]
    await store.throttles.hit(key, HOUR, now)
    const counted = await prune(subject, { now: now + 3 * HOUR, dryRun: true })
    assertRecords(await store.tokens.list(owner), [token])
    assertRecords(await store.families.findByTokenIds([token.id]), [family])
    assertRecords(await store.sessions.list(owner), [session])
    assert.equal((await store.throttles.hit(key, HOUR, now)).hits, 2)
    assert.deepEqual(await prune(subject, { now: now + 3 * HOUR }), counted)
  },

  async 'migrates again, several times at once, and loses nothing'({ store, owner, addToken, addSession }) {
    const [token, session] = [await addToken(), await addSession()]
    await atOnce(3, () => store.migrate())
    assert.deepEqual((await store.pendingMigrations?.()) ?? [], [])
    assertRecords(await store.tokens.list(owner), [token])
    assertRecords(await store.sessions.list(owner), [session])
  },
}

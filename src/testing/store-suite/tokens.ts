import assert from 'node:assert/strict'
import { HOUR, MINUTE } from '../../values/duration.ts'
import { AWKWARD_TEXT, assertRecords, atOnce, byId, type Checks, newHash, RACERS } from './subject.ts'

/** Ids come from clients. A database that coerces text to a number would take some of these for `id`. */
const lookalikes = (id: string): string[] => [`${id}abc`, `0${id}`, `${id}.0`, `${id} `, '', '\0', '9'.repeat(20)]

export const tokenChecks: Checks = {
  async 'gives back every field, by id and by hash'({ store, now, addToken }) {
    const times = { createdAt: now - HOUR, updatedAt: now - MINUTE, lastUsedAt: now, expiresAt: now + HOUR }
    const all = [
      await addToken({ name: AWKWARD_TEXT, abilities: ['b', AWKWARD_TEXT, 'a'], ...times }),
      await addToken({ name: '🔑'.repeat(255), abilities: [] }),
      await addToken({ abilities: null, createdAt: null, updatedAt: null }),
    ]
    for (const token of all) {
      assertRecords(await store.tokens.findByIds([token.id]), [token])
      assertRecords(await store.tokens.findByHashes([token.hash]), [token])
    }
  },

  async 'finds, of 512 keys, those that exist and no others'({ store, addToken }) {
    const [, ...wanted] = await atOnce(4, () => addToken())
    const unknown = Array.from({ length: 509 }, (_, index) => String(2_000_000_000 + index))
    assertRecords(await store.tokens.findByIds([...unknown, ...wanted.map(({ id }) => id)]), wanted)
    assertRecords(await store.tokens.findByHashes([...unknown.map(newHash), ...wanted.map(({ hash }) => hash)]), wanted)
  },

  async 'takes a malformed id for an unknown one, and still finds its neighbours'({ store, owner, addToken }) {
    const [token, neighbour] = [await addToken(), await addToken()]
    assertRecords(await store.tokens.findByIds([...lookalikes(token.id), neighbour.id]), [neighbour])
    for (const id of lookalikes(token.id)) assert.equal(await store.tokens.delete(owner, id), false)
    assertRecords(await store.tokens.list(owner), [token, neighbour])
  },

  async 'gives out ids that fit in a token, and none twice'({ store, owner, addToken }) {
    const first = await atOnce(RACERS, () => addToken())
    assertRecords(await store.tokens.list(owner), first)
    await store.tokens.deleteAll(owner)
    const ids = [...first, await addToken()].map(({ id }) => id)
    for (const id of ids) assert.match(id, /^([1-9]\d*|[\w-]{16,64})$/)
    assert.equal(new Set(ids).size, ids.length)
  },

  async "lists one owner's tokens in the order of their ids"({ store, now, owner, strangers, addToken }) {
    const ids = (await atOnce(11, () => addToken())).map(({ id }) => id).sort(byId)
    for (const stranger of strangers) await addToken(stranger)
    // An update moves a row in some databases.
    await store.tokens.touch(ids.slice(0, 1), now)
    assert.deepEqual(
      (await store.tokens.list(owner)).map(({ id }) => id),
      ids,
    )
  },

  async 'replaces a token only while it has the given hash'({ store, now, owner, addToken }) {
    const [token, other] = [await addToken({ lastUsedAt: now }), await addToken()]
    const change = { hash: newHash(), expiresAt: now + HOUR, createdAt: now + MINUTE, updatedAt: now + 2 * MINUTE }
    assert.equal(await store.tokens.replace(token.id, other.hash, change), false)
    assertRecords(await store.tokens.list(owner), [token, other])
    assert.equal(await store.tokens.replace(token.id, token.hash, change), true)
    assertRecords(await store.tokens.list(owner), [{ ...token, ...change }, other])
    assertRecords(await store.tokens.findByHashes([token.hash]), [])
    assertRecords(await store.tokens.findByHashes([change.hash]), [{ ...token, ...change }])
    assert.equal(await store.tokens.replace(token.id, change.hash, change), true, 'a change to the same values counts')
  },

  async 'lets one of many concurrent replacements win'({ store, now, addToken }) {
    const token = await addToken()
    const results = await atOnce(RACERS, async () => {
      const change = { hash: newHash(), expiresAt: null, createdAt: now, updatedAt: now }
      return (await store.tokens.replace(token.id, token.hash, change)) ? [{ ...token, ...change }] : []
    })
    assert.equal(results.flat().length, 1)
    assertRecords(await store.tokens.findByIds([token.id]), results.flat())
  },

  async 'moves the last use forward, never back'({ store, now, owner, addToken }) {
    const [unused, older, newer, other] = [
      await addToken(),
      await addToken({ lastUsedAt: now }),
      await addToken({ lastUsedAt: now + HOUR, updatedAt: now + HOUR }),
      await addToken(),
    ]
    await store.tokens.touch([unused.id, older.id, newer.id], now + MINUTE)
    const moved = { lastUsedAt: now + MINUTE, updatedAt: now + MINUTE }
    assertRecords(await store.tokens.list(owner), [{ ...unused, ...moved }, { ...older, ...moved }, newer, other])
  },

  async 'keeps the latest of concurrent uses'({ store, now, addToken }) {
    const { id } = await addToken()
    await atOnce(RACERS, (index) => store.tokens.touch([id], now + HOUR - index * MINUTE))
    assert.equal((await store.tokens.findByIds([id]))[0]?.lastUsedAt, now + HOUR)
  },

  async 'never brings a deleted token back'({ store, now, owner, addToken }) {
    const tokens = await atOnce(RACERS, () => addToken())
    const change = () => ({ hash: newHash(), expiresAt: null, createdAt: now, updatedAt: now })
    for (const { id, hash } of tokens) {
      const writes = [store.tokens.touch([id], now), store.tokens.replace(id, hash, change())]
      await Promise.all([...writes, store.tokens.delete(owner, id)])
      await store.tokens.touch([id], now + MINUTE)
      assert.equal(await store.tokens.replace(id, hash, change()), false)
    }
    assertRecords(await store.tokens.findByIds(tokens.map(({ id }) => id)), [])
    assertRecords(await store.tokens.findByHashes(tokens.map(({ hash }) => hash)), [])
  },

  async 'deletes a token for its owner alone, and says so once'({ store, owner, strangers, addToken }) {
    const [token, other] = [await addToken(), await addToken()]
    for (const stranger of strangers) assert.equal(await store.tokens.delete(stranger, token.id), false)
    assertRecords(await store.tokens.findByIds([token.id]), [token])
    assert.equal((await atOnce(RACERS, () => store.tokens.delete(owner, token.id))).filter(Boolean).length, 1)
    assertRecords(await store.tokens.findByIds([token.id, other.id]), [other])
  },

  async "deletes all of one owner's tokens, and counts them"({ store, owner, strangers, addToken }) {
    const own = await atOnce(3, () => addToken())
    const others = await Promise.all(strangers.map(addToken))
    assert.equal(await store.tokens.deleteAll(owner), 3)
    assert.equal(await store.tokens.deleteAll(owner), 0)
    assertRecords(await store.tokens.findByIds([...own, ...others].map(({ id }) => id)), others)
  },
}

import assert from 'node:assert/strict'
import type { FamilyRecord, Store } from '../../contracts/store.ts'
import { assertRecords, atOnce, type Checks, newHash, RACERS } from './subject.ts'

function successor(family: FamilyRecord): FamilyRecord {
  const refreshedAt = family.refreshedAt + 1234
  return { ...family, tokenHash: newHash(), hash: newHash(), previousHash: family.hash, refreshedAt }
}

async function assertStored(store: Store, family: FamilyRecord): Promise<void> {
  assert.deepEqual({ ...(await store.families.find(family.id)) }, family)
}

export const familyChecks: Checks = {
  async 'gives back every field, by id and by token'({ store, addToken, addFamily }) {
    const first = await addFamily(await addToken())
    const second = await addFamily(await addToken(), { previousHash: newHash() })
    await addFamily(await addToken())
    await assertStored(store, first)
    await assertStored(store, second)
    assert.equal(await store.families.find(newHash()), undefined)
    const plain = await addToken()
    assertRecords(await store.families.findByTokenIds([plain.id]), [])
    assertRecords(await store.families.findByTokenIds([first.tokenId, plain.id, second.tokenId]), [first, second])
  },

  async 'advances only from the current hash'({ store, addToken, addFamily }) {
    const [family, other] = [await addFamily(await addToken()), await addFamily(await addToken())]
    const next = successor(family)
    assert.equal(await store.families.advance({ ...next, previousHash: other.hash }), false)
    assert.equal(await store.families.advance(next), true)
    assert.equal(await store.families.advance(successor(family)), false)
    await assertStored(store, next)
    await assertStored(store, other)
  },

  async 'lets one of many concurrent advances win'({ store, addToken, addFamily }) {
    const family = await addFamily(await addToken())
    const results = await atOnce(RACERS, async () => {
      const next = successor(family)
      return (await store.families.advance(next)) ? [next] : []
    })
    assert.equal(results.flat().length, 1)
    assertRecords(await store.families.findByTokenIds([family.tokenId]), results.flat())
  },

  async 'deletes one family, and never brings it back'({ store, addToken, addFamily }) {
    const [family, other] = [await addFamily(await addToken()), await addFamily(await addToken())]
    await Promise.all([store.families.advance(successor(family)), store.families.delete(family.id)])
    assert.equal(await store.families.advance(successor(family)), false)
    assert.equal(await store.families.find(family.id), undefined)
    await store.families.delete(family.id)
    assertRecords(await store.families.findByTokenIds([family.tokenId, other.tokenId]), [other])
  },
}

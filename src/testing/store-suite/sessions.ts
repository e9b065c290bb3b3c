import assert from 'node:assert/strict'
import { HOUR, MINUTE } from '../../values/duration.ts'
import { AWKWARD_TEXT, assertRecords, atOnce, type Checks, newHash, RACERS } from './subject.ts'

const DAY = 24 * HOUR

export const sessionChecks: Checks = {
  async 'gives back every field'({ store, now, addSession }) {
    const client = { remember: true, address: '2001:db8::1', userAgent: AWKWARD_TEXT.padEnd(512, 'x') }
    const remembered = await addSession({ ...client, keepFor: 30 * DAY, expiresAt: now + 400 * DAY })
    for (const session of [remembered, await addSession()]) {
      assertRecords(await store.sessions.findByIds([session.id]), [session])
    }
  },

  async 'finds, of 512 ids, those that exist and no others'({ store, addSession }) {
    const [, ...wanted] = await atOnce(4, () => addSession())
    const ids = [...Array.from({ length: 509 }, newHash), ...wanted.map(({ id }) => id)]
    assertRecords(await store.sessions.findByIds(ids), wanted)
  },

  async "lists one owner's sessions, though they began at once"({ store, owner, strangers, addSession }) {
    const own = await atOnce(RACERS, () => addSession())
    for (const stranger of strangers) await addSession(stranger)
    assertRecords(await store.sessions.list(owner), own)
  },

  async 'moves the last use forward, never back'({ store, now, owner, addSession }) {
    const [older, newer, other] = [
      await addSession(),
      await addSession({ lastUsedAt: now + 2 * MINUTE }),
      await addSession(),
    ]
    await store.sessions.touch([older.id, newer.id], now + MINUTE)
    assertRecords(await store.sessions.list(owner), [{ ...older, lastUsedAt: now + MINUTE }, newer, other])
  },

  async 'keeps the latest of concurrent uses'({ store, now, addSession }) {
    const { id } = await addSession()
    await atOnce(RACERS, (index) => store.sessions.touch([id], now + (RACERS - index) * MINUTE))
    assert.equal((await store.sessions.findByIds([id]))[0]?.lastUsedAt, now + RACERS * MINUTE)
  },

  async 'never brings a deleted session back'({ store, now, owner, addSession }) {
    const ids = (await atOnce(RACERS, () => addSession())).map(({ id }) => id)
    for (const id of ids)
      await Promise.all([store.sessions.touch([id], now + MINUTE), store.sessions.delete(owner, id)])
    await store.sessions.touch(ids, now + 2 * MINUTE)
    assertRecords(await store.sessions.findByIds(ids), [])
    assertRecords(await store.sessions.list(owner), [])
  },

  async 'deletes a session for its owner alone, and says so once'({ store, owner, strangers, addSession }) {
    const [session, other] = [await addSession(), await addSession()]
    for (const stranger of strangers) assert.equal(await store.sessions.delete(stranger, session.id), false)
    assertRecords(await store.sessions.findByIds([session.id]), [session])
    assert.equal((await atOnce(RACERS, () => store.sessions.delete(owner, session.id))).filter(Boolean).length, 1)
    assertRecords(await store.sessions.findByIds([session.id, other.id]), [other])
  },

  async "deletes all of one owner's sessions, or all but one"({ store, owner, strangers, addSession }) {
    const kept = await addSession()
    const doomed = await atOnce(3, () => addSession())
    const others = await Promise.all(strangers.map(addSession))
    const ids = [kept, ...doomed, ...others].map(({ id }) => id)
    assert.equal(await store.sessions.deleteAll(owner, kept.id), 3)
    assertRecords(await store.sessions.findByIds(ids), [kept, ...others])
    assert.equal(await store.sessions.deleteAll(owner), 1)
    assertRecords(await store.sessions.findByIds(ids), others)
  },
}

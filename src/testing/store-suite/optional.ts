// The members that a store may leave out. A store that lacks one passes its checks.
import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import type { StorePage } from '../../contracts/store.ts'
import { HOUR, MINUTE, SECOND } from '../../values/duration.ts'
import { AWKWARD_TEXT, assertRecords, atOnce, byId, type Checks, newHash, RACERS } from './subject.ts'

const idsOf = (records: readonly { id: string }[]): string[] => records.map(({ id }) => id)

/** The ids on each page of two, up to the first page that is not full. */
async function pagesOf<Row extends { id: string }>(
  read: (page: StorePage<Row>) => Promise<Row[]> | undefined,
): Promise<string[][]> {
  const pages: Row[][] = []
  do pages.push((await read({ limit: 2, after: pages.at(-1)?.at(-1) })) ?? [])
  while (pages.at(-1)?.length === 2 && pages.length < 10)
  return pages.map(idsOf)
}

export const optionalChecks: Checks = {
  async "tokens.deleteSome deletes none but the owner's, and spares the exception"({
    store: { tokens },
    owner,
    strangers,
    addToken,
  }) {
    if (!tokens.deleteSome) return
    const [kept] = [await addToken(), await addToken(), await addToken()]
    const others = await Promise.all(strangers.map((stranger) => addToken(stranger)))
    let count = 0
    for (const _ of [1, 2, 3]) count += await tokens.deleteSome(owner, kept.id)
    assert.equal(count, 2)
    assertRecords(await tokens.list(owner), [kept])
    assert.equal(await tokens.deleteSome(owner), 1)
    assertRecords(await tokens.findByIds(idsOf([kept, ...others])), others)
  },

  async 'tokens.countUnexpired and tokens.listPage miss no unexpired token'({
    store: { tokens },
    now,
    owner,
    addToken,
    addFamily,
  }) {
    await addToken({ expiresAt: now - HOUR })
    const renewed = await addToken({ expiresAt: now - 99 * HOUR, createdAt: now - 100 * HOUR })
    await addFamily(renewed)
    const live = idsOf([renewed, await addToken(), await addToken({ expiresAt: now + SECOND })])
    const unexpired = { now: now + SECOND - 1, createdAfter: now - 1 }
    assert.ok(((await tokens.countUnexpired?.(owner, unexpired)) ?? Infinity) >= live.length)
    const listed = idsOf(await (tokens.listPage?.(owner, { limit: 10 }, unexpired) ?? tokens.list(owner)))
    assert.deepEqual(
      listed.filter((id) => live.includes(id)),
      live,
    )
  },

  async 'tokens.update changes what is named, while the token has the given hash'({
    store: { tokens },
    now,
    owner,
    addToken,
  }) {
    if (!tokens.update) return
    const [token, other] = [await addToken({ expiresAt: now + HOUR, lastUsedAt: now }), await addToken()]
    const edit = { name: AWKWARD_TEXT, abilities: ['a'], updatedAt: now + MINUTE }
    assert.equal(await tokens.update(token.id, other.hash, edit), false)
    assertRecords(await tokens.list(owner), [token, other])
    assert.equal(await tokens.update(token.id, token.hash, edit), true)
    assertRecords(await tokens.list(owner), [{ ...token, ...edit }, other])
    assert.equal(await tokens.update(token.id, token.hash, edit), true, 'a change to the same values counts')
    const cleared = { ...edit, expiresAt: null, abilities: null }
    await tokens.update(token.id, token.hash, cleared)
    assertRecords(await tokens.findByIds([token.id]), [{ ...token, ...cleared }])
    await tokens.delete(owner, token.id)
    assert.equal(await tokens.update(token.id, token.hash, edit), false)
  },

  async 'tokens.update changes nothing once the abilities or the expiry are not the expected ones'({
    store: { tokens },
    now,
    addToken,
  }) {
    if (!tokens.update) return
    const token = await addToken({ abilities: ['a', AWKWARD_TEXT], expiresAt: now + HOUR })
    const edit = { abilities: null, expiresAt: null, updatedAt: now }
    const rename = { name: 'new', updatedAt: now }
    for (const stale of [{ abilities: ['A', AWKWARD_TEXT] }, { expiresAt: null }]) {
      assert.equal(await tokens.update(token.id, token.hash, rename, { ...token, ...stale }), false)
    }
    assert.equal(await tokens.update(token.id, token.hash, edit, token), true)
    assertRecords(await tokens.findByIds([token.id]), [{ ...token, ...edit }])
    assert.equal(await tokens.update(token.id, token.hash, rename, edit), true)
  },

  async 'tokens.update lets one of many concurrent changes of the abilities win'({ store: { tokens }, now, addToken }) {
    if (!tokens.update) return
    const token = await addToken()
    const results = await atOnce(RACERS, async () => {
      const edit = { abilities: [randomBytes(8).toString('hex')], updatedAt: now }
      return tokens.update?.(token.id, token.hash, edit, token)
    })
    assert.equal(results.filter(Boolean).length, 1)
  },

  async 'tokens.update lets one of many concurrent changes of the hash win'({ store: { tokens }, now, addToken }) {
    if (!tokens.update) return
    const token = await addToken()
    const results = await atOnce(RACERS, async () => {
      const edit = { hash: `disabled:${randomBytes(32).toString('base64url')}`, updatedAt: now }
      return (await tokens.update?.(token.id, token.hash, edit)) ? [{ ...token, ...edit }] : []
    })
    const winners = results.flat()
    assert.equal(winners.length, 1)
    assertRecords(await tokens.findByHashes([token.hash, ...winners.map(({ hash }) => hash)]), winners)
    assertRecords(await tokens.findByHashes([token.hash]), [])
  },

  async 'tokens.listPage goes on after a row, even one that is gone'({
    store: { tokens },
    owner,
    strangers,
    addToken,
  }) {
    if (!tokens.listPage) return
    const ids = idsOf(await atOnce(11, () => addToken())).sort(byId)
    for (const stranger of strangers) await addToken(stranger)
    const pages = await pagesOf((page) => tokens.listPage?.(owner, page))
    assert.deepEqual([pages.length, pages.flat()], [6, ids])
    const id = ids[3] as string
    await tokens.delete(owner, id)
    assert.deepEqual(idsOf(await tokens.listPage(owner, { limit: 3, after: { id } })), ids.slice(4, 7))
  },

  async 'tokens.listBetween leaves out the start of its range, and includes the end'({
    store: { tokens },
    now,
    strangers,
    addToken,
  }) {
    if (!tokens.listBetween) return
    const range = { from: now + HOUR, until: now + 2 * HOUR }
    for (const expiresAt of [null, range.from, range.until + SECOND]) await addToken({ expiresAt })
    const within = [range.until, range.from + SECOND, range.from + MINUTE]
    const ids = idsOf(await atOnce(3, (at) => addToken({ ...strangers[at], expiresAt: within[at] }))).sort(byId)
    const young = await addToken({ createdAt: range.until })
    assert.deepEqual(await pagesOf((page) => tokens.listBetween?.('expiresAt', range, page)), [
      ids.slice(0, 2),
      ids.slice(2),
    ])
    assertRecords(await tokens.listBetween('createdAt', range, { limit: 9 }), [young])
  },

  async 'sessions.listPage gives the newest first, and skips none of one millisecond'({
    store: { sessions },
    now,
    owner,
    strangers,
    addSession,
  }) {
    if (!sessions.listPage) return
    const oldest = await addSession({ createdAt: now - 1 })
    const newest = await addSession({ createdAt: now + 1 })
    const twins = idsOf(await atOnce(5, () => addSession({ createdAt: now })))
    for (const stranger of strangers) await addSession(stranger)
    const pages = await pagesOf<typeof oldest>((page) => sessions.listPage?.(owner, page))
    assert.deepEqual([pages.length, pages.flat()], [4, [newest.id, ...twins.sort().reverse(), oldest.id]])
  },

  async "sessions.clear deletes everyone's sessions, and counts them"({
    store: { sessions, tokens },
    owner,
    strangers,
    addSession,
    addToken,
  }) {
    if (!sessions.clear) return
    const [all, token] = [await Promise.all([owner, ...strangers].map(addSession)), await addToken()]
    assert.equal(await sessions.clear(), all.length)
    assertRecords(await sessions.findByIds(idsOf(all)), [])
    assertRecords(await sessions.list(owner), [])
    assertRecords(await tokens.list(owner), [token])
  },

  async 'throttles.hitMany gives each of many concurrent calls counts of its own'({ store: { throttles }, now }) {
    if (!throttles.hitMany) return
    const key = newHash()
    for (const time of [now, now + MINUTE]) {
      const results = await atOnce(RACERS, async () => (await throttles.hitMany?.(key, 3, MINUTE, time))?.hits ?? 0)
      assert.deepEqual(
        results.sort((a, b) => a - b),
        results.map((_, index) => 3 * (index + 1)),
      )
    }
    assert.deepEqual(
      { ...(await throttles.hit(key, MINUTE, now + MINUTE)) },
      { hits: 3 * RACERS + 1, resetsAt: now + 2 * MINUTE },
    )
  },

  async 'throttles.undo takes back a hit of the same window, and never goes below none'({ store: { throttles }, now }) {
    if (!throttles.undo) return
    const key = newHash()
    const hit = async (): Promise<number> => (await throttles.hit(key, MINUTE, now)).hits
    await throttles.undo(key, now + MINUTE)
    assert.deepEqual([await hit(), await hit()], [1, 2])
    await throttles.undo(key, now)
    await throttles.undo(key, now + MINUTE)
    assert.equal(await hit(), 2)
    await atOnce(RACERS, async () => throttles.undo?.(key, now + MINUTE))
    assert.equal(await hit(), 1)
  },

  async 'notes are replaced by key, and last until their expiry'({ store: { notes }, now }) {
    if (!notes) return
    const [key, other, text] = [newHash(), newHash(), `'"\\?$1`.padEnd(255, 'x')]
    assert.equal(await notes.get(key, now), undefined)
    const stored = await atOnce(RACERS, () => notes.put(key, 'first', now + MINUTE, now))
    assert.deepEqual(new Set(stored), new Set([true]))
    await notes.put(other, '', now + MINUTE, now)
    await notes.put(key, text, now + HOUR, now)
    assert.deepEqual([await notes.get(key, now + HOUR - 1), await notes.get(other, now)], [text, ''])
    assert.equal(await notes.get(key, now + HOUR), undefined)
  },
}

// The suite is worth something only if it fails. Each store here has one fault of a kind that real stores have.
import { memoryStore } from 'sanctum-ts'
import { storeSuite } from 'sanctum-ts/testing'
import { expect, test } from 'vitest'

const first = async (found) => (await found)[0]
const lowerType = (owner) => ({
  ...owner,
  ownerType: owner.ownerType.replace('app\\models\\user', 'App\\Models\\User'),
})

/** The case that must fail, and the methods that replace those of a sound store. */
const FAULTS = {
  'tokens: gives back every field': ({ tokens }) => ({
    tokens: { insert: (token) => tokens.insert({ ...token, abilities: token.abilities ?? ['*'] }) },
  }),
  'tokens: finds, of 512 keys': ({ tokens }) => ({
    tokens: { findByIds: (ids) => tokens.findByIds(ids.slice(0, 100)) },
  }),
  'tokens: takes a malformed id': ({ tokens }) => ({
    tokens: { findByIds: (ids) => tokens.findByIds(ids.map((id) => String(Number.parseInt(id, 10)))) },
  }),
  'tokens: lists one owner': ({ tokens }) => ({
    tokens: { list: async (owner) => (await tokens.list(owner)).sort((a, b) => a.id.localeCompare(b.id)) },
  }),
  'tokens: lets one of many concurrent replacements win': ({ tokens }) => ({
    tokens: {
      async replace(id, hash, change) {
        if ((await first(tokens.findByIds([id])))?.hash !== hash) return false
        await tokens.replace(id, hash, change)
        return true
      },
    },
  }),
  'tokens: moves the last use forward': () => ({ tokens: { touch: async () => {} } }),
  'tokens: deletes a token for its owner alone': ({ tokens }) => ({
    tokens: { delete: async (_, id) => tokens.delete((await first(tokens.findByIds([id]))) ?? {}, id) },
  }),
  "tokens: deletes all of one owner's": ({ tokens }) => ({
    tokens: {
      deleteAll: (owner) => tokens.deleteAll({ ...owner, ownerType: 'device' }).then(() => tokens.deleteAll(owner)),
    },
  }),
  'families: lets one of many concurrent advances win': ({ families }) => ({
    families: {
      async advance(family) {
        if ((await families.find(family.id))?.hash !== family.previousHash) return false
        await families.insert(family)
        return true
      },
    },
  }),
  'families: deletes one family': ({ families }) => ({
    families: { advance: async (family) => (await families.advance(family)) || Boolean(await families.insert(family)) },
  }),
  'sessions: gives back every field': ({ sessions }) => ({
    sessions: { insert: (session) => sessions.insert({ ...session, keepFor: session.keepFor | 0 }) },
  }),
  'sessions: keeps the latest of concurrent uses': ({ sessions }) => ({ sessions: { touch: readThenWrite(sessions) } }),
  'sessions: never brings a deleted session back': ({ sessions }) => ({ sessions: { touch: readThenWrite(sessions) } }),
  'sessions: deletes a session for its owner alone': ({ sessions }) => ({
    sessions: { delete: (owner, id) => sessions.delete(lowerType(owner), id) },
  }),
  "sessions: deletes all of one owner's": ({ sessions }) => ({
    sessions: { deleteAll: (owner) => sessions.deleteAll(owner) },
  }),
  'throttles: counts within a window': ({ throttles }) => ({
    throttles: {
      hit: async (key, window, now) => ({ ...(await throttles.hit(key, window, now)), resetsAt: now + window }),
    },
  }),
  'throttles: gives each of many concurrent hits': ({ throttles }) => {
    let latest
    const hit = async (...args) => {
      latest = await throttles.hit(...args)
      await Promise.resolve()
      return latest
    }
    return { throttles: { hit } }
  },
  'optional: tokens.update changes what is named': ({ tokens }) => ({
    tokens: { update: (id, hash, edit) => tokens.update(id, hash, { expiresAt: null, ...edit }) },
  }),
  'optional: tokens.update changes nothing': ({ tokens }) => ({
    tokens: { update: (id, hash, edit) => tokens.update(id, hash, edit) },
  }),
  'optional: tokens.update lets one': ({ tokens }) => ({
    tokens: { update: (id, hash, edit) => tokens.update(id, hash, edit).then(() => true) },
  }),
  'optional: tokens.listPage': ({ tokens }) => ({
    tokens: {
      async listPage(owner, { limit, after }) {
        const all = await tokens.list(owner)
        return all.slice(all.findIndex(({ id }) => id === after?.id) + 1).slice(0, limit)
      },
    },
  }),
  'optional: tokens.listBetween': ({ tokens }) => ({
    tokens: {
      listBetween: (field, range, page) => tokens.listBetween(field, { ...range, from: range.from - 1 }, page),
    },
  }),
  'optional: sessions.listPage': ({ sessions }) => ({
    sessions: {
      listPage: (owner, { limit, after }) => sessions.listPage(owner, { limit, after: after && { ...after, id: '' } }),
    },
  }),
  'optional: sessions.clear': () => ({ sessions: { clear: async () => 4 } }),
  'optional: throttles.hitMany': ({ throttles }) => ({
    throttles: { hitMany: (key, _, ...rest) => throttles.hit(key, ...rest) },
  }),
  'optional: throttles.undo': ({ throttles }) => ({ throttles: { undo: throttles.clear } }),
  'optional: notes': ({ notes }) => ({ notes: { get: (key) => notes.get(key, 0) } }),
  'upkeep: prunes a dead family': (store) => ({ prune: (rule) => store.prune({ ...rule, now: Infinity }) }),
  'upkeep: forgets dead sessions': (store) => ({ prune: (rule) => store.prune({ ...rule, now: 0 }) }),
  'upkeep: counts in a dry run': (store) => ({ prune: (rule) => store.prune({ ...rule, dryRun: false }) }),
  'upkeep: migrates again': () => ({ pendingMigrations: async () => ['create table'] }),
}

function readThenWrite(sessions) {
  return async (ids, time) => {
    for (const row of await sessions.findByIds(ids)) {
      if (row.lastUsedAt < time) await sessions.insert({ ...row, lastUsedAt: time })
    }
  }
}

test.each(Object.keys(FAULTS))('a faulty store fails "%s"', async (start) => {
  function faulty() {
    const sound = memoryStore()
    const parts = Object.entries(FAULTS[start](sound)).map(([name, part]) => [
      name,
      typeof part === 'function' ? part : { ...sound[name], ...part },
    ])
    return { ...sound, ...Object.fromEntries(parts) }
  }
  const { run } = storeSuite(faulty).find(({ name }) => name.startsWith(start))
  await expect(run()).rejects.toMatchObject({ code: 'ERR_ASSERTION' })
})

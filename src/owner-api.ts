// The public methods for one kind of owner. They parse their arguments, and hold no rule.
import * as v from 'valibot'
import type { OwnerApi, OwnerSessions, OwnerTokens, SanctumTypes } from './api.ts'
import type { OwnerRef } from './contracts/store.ts'
import type { Instance } from './instance.ts'
import { toAccessToken } from './tokens/access-token.ts'
import { createToken } from './tokens/issue.ts'
import { listTokens } from './tokens/list.ts'
import { createTokenPair } from './tokens/refresh.ts'
import { revokeAll, revokeById } from './tokens/revoke.ts'
import { rotateToken } from './tokens/rotate.ts'
import { type Changes, updateToken } from './tokens/update.ts'
import { duration, positiveDuration } from './values/duration.ts'
import { badOption, count, group, parseOptions, strict, text } from './values/option.ts'
import { orThrow } from './values/refusal.ts'

const date = v.date('must be a valid Date')
const expiry = { expiresAt: v.nullish(date), expiresIn: v.optional(positiveDuration) }
const columns = v.record(v.string(), v.unknown())
const id = v.pipe(
  v.union([text, v.pipe(v.number(), v.safeInteger()), v.bigint()], 'must be an id'),
  v.transform(String),
)
const checkedLater = v.optional(v.unknown())

const createOptions = group({ ...expiry, extra: v.optional(columns, {}) })
const pairOptions = group({ extra: v.optional(columns, {}) })
const rotateOptions = group({ ...expiry, overlap: v.optional(duration, '0s') })
const updateOptions = group({
  ...expiry,
  name: checkedLater,
  abilities: checkedLater,
  extra: v.optional(columns),
  disabled: v.optional(v.boolean('must be true or false')),
})
const exceptOptions = group({ except: v.optional(id) })

const LAST_ITEM = 'must be the last item of the page before'
const limit = v.optional(v.pipe(count, v.maxValue(100_000)))
const tokenPage = group({ limit, after: v.optional(v.object({ id }, LAST_ITEM)) })
const sessionPage = group({
  limit,
  after: v.optional(v.object({ id, createdAt: v.pipe(date, v.transform(Number)) }, LAST_ITEM)),
})

const orAll = (abilities: readonly string[] = ['*']): readonly string[] => abilities

function pageIn<Position>({
  limit,
  after,
}: {
  limit?: number
  after?: Position
}): { limit: number; after?: Position } | undefined {
  if (limit === undefined && after !== undefined) throw badOption('list option "after"', 'needs limit')
  return limit === undefined ? undefined : { limit, after }
}

function expiryIn(
  { runtime }: Instance,
  options: { expiresAt?: Date | null; expiresIn?: number },
): number | null | undefined {
  const { expiresAt, expiresIn } = options
  if (expiresAt && expiresIn) throw badOption('the option "expiresIn"', 'cannot be given with expiresAt')
  if (expiresIn) return runtime.now() + expiresIn
  return expiresAt ? expiresAt.getTime() : expiresAt
}

/** `owner` is a function, so that an owner without an id rejects the call as any other bad argument does. */
function ownerTokens(instance: Instance, owner: () => OwnerRef): OwnerTokens {
  const { tokens, revocations } = instance
  return strict<OwnerTokens>({
    list: async (options) =>
      (await listTokens(tokens, owner(), pageIn(parseOptions(tokenPage, options, 'list')))).map(toAccessToken),
    async revoke(id) {
      return revokeById(tokens, owner(), String(id))
    },
    async revokeAll(options) {
      const { except } = parseOptions(exceptOptions, options, 'revokeAll')
      await revocations.mark(owner())
      return revokeAll(tokens, owner(), except)
    },
    async rotate(id, options) {
      const parsed = parseOptions(rotateOptions, options, 'rotate')
      return orThrow(
        await rotateToken(tokens, owner(), String(id), {
          overlap: parsed.overlap,
          expiresAt: expiryIn(instance, parsed),
        }),
      )
    },
    async update(id, given) {
      const parsed = parseOptions(updateOptions, given, 'update')
      const changes = { ...parsed, expiresAt: expiryIn(instance, parsed) } as Changes
      const updated = orThrow(await updateToken(tokens, owner(), String(id), changes))
      return updated && toAccessToken(updated)
    },
  })
}

function ownerSessions({ sessionSystems, revocations, runtime }: Instance, owner: () => OwnerRef): OwnerSessions {
  const { directory } = sessionSystems
  // A list or a count has no room to say what it lacks.
  const tellIfIncomplete = (): unknown => directory.incomplete && runtime.reportOnce(directory.incomplete)
  return strict<OwnerSessions>({
    async list(options) {
      tellIfIncomplete()
      return directory.list(owner(), pageIn(parseOptions(sessionPage, options, 'list')))
    },
    async revoke(id) {
      return directory.revoke(owner(), id)
    },
    async revokeAll(options) {
      const { except } = parseOptions(exceptOptions, options, 'revokeAll')
      tellIfIncomplete()
      await revocations.mark(owner())
      return directory.revokeAll(owner(), except)
    },
  })
}

export function ownerApi(instance: Instance, type: string | undefined): OwnerApi<SanctumTypes, object> {
  const { owners, tokens, revocations, sessionSystems } = instance
  const refOf = (owner: object): OwnerRef => owners.refOf(owner, type)

  return strict<OwnerApi<SanctumTypes, object>>({
    async createToken(owner, name, abilities, options) {
      const parsed = parseOptions(createOptions, options, 'createToken')
      const draft = {
        name,
        abilities: orAll(abilities),
        expiresAt: expiryIn(instance, parsed) ?? null,
        extra: parsed.extra,
      }
      return orThrow(await createToken(tokens, refOf(owner), draft))
    },
    async createTokenPair(owner, name, abilities, options) {
      const { extra } = parseOptions(pairOptions, options, 'createTokenPair')
      return orThrow(await createTokenPair(tokens, refOf(owner), { name, abilities: orAll(abilities), extra }))
    },
    tokens(owner) {
      return ownerTokens(instance, () => refOf(owner))
    },
    sessions(owner) {
      return ownerSessions(instance, () => refOf(owner))
    },
    async revokeAll(owner) {
      const { directory } = sessionSystems
      await revocations.mark(refOf(owner))
      // Sessions first: one that was still alive could mint a token behind us.
      const sessions = await directory.revokeAll(refOf(owner))
      const { incomplete } = directory
      return { tokens: await revokeAll(tokens, refOf(owner)), sessions, ...(incomplete && { incomplete }) }
    },
  })
}

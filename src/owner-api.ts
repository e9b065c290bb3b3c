// The public methods for one kind of owner. They parse their arguments, and hold no rule.

import * as v from 'valibot'
import { orRaise } from './account-api.ts'
import { checkHolder, createForApp } from './accounts/issue.ts'
import { EVERYTHING, revokeMany } from './accounts/revoke.ts'
import type { OwnerApi, OwnerSessions, OwnerTokens, SanctumTypes } from './api.ts'
import { sameOwner } from './contracts/records.ts'
import type { OwnerRef } from './contracts/store.ts'
import type { Instance } from './instance.ts'
import type { Proof } from './owners/proof.ts'
import { type Who, who } from './runtime/events.ts'
import { type NewAccessToken, toAccessToken } from './tokens/access-token.ts'
import { createToken } from './tokens/issue.ts'
import { listTokens } from './tokens/list.ts'
import { createTokenPair } from './tokens/refresh.ts'
import { revokeById } from './tokens/revoke.ts'
import { rotateToken } from './tokens/rotate.ts'
import { type Changes, updateToken } from './tokens/update.ts'
import { duration, positiveDuration } from './values/duration.ts'
import { badOption, count, group, parseOptions, strict, text } from './values/option.ts'
import { orThrow, Refusal } from './values/refusal.ts'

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

/** The owner that a call names, and the proof that came with the object. */
interface Holder {
  given: object
  owner: Who
  proof: Proof | undefined
}

/** A single credential that its own holder ends does not count against their next step. */
async function revokeOne({ proof }: Holder, revoke: () => Promise<boolean>): Promise<boolean> {
  const stood = proof?.credential && !proof.hasRevoked && (await proof.credential.isStored())
  const wasThere = await revoke()
  if (stood && wasThere && !(await proof.credential?.isStored())) proof.hasRevoked ??= 'one'
  return wasThere
}

/** `holder` is a function, so that an owner without an id rejects the call as any other bad argument does. */
function ownerTokens(instance: Instance, holder: () => Holder): OwnerTokens {
  const { tokens } = instance
  const owner = (): Who => holder().owner
  const requireHolder = async (): Promise<unknown> =>
    orRaise(instance, await checkHolder(instance, holder().given, owner()))
  return strict<OwnerTokens>({
    list: async (options) =>
      (await listTokens(tokens, owner(), pageIn(parseOptions(tokenPage, options, 'list')))).map(toAccessToken),
    async revoke(id) {
      return revokeOne(holder(), () => revokeById(tokens, owner(), String(id)))
    },
    async revokeAll(options) {
      const { except } = parseOptions(exceptOptions, options, 'revokeAll')
      return (await revokeMany(instance, owner(), { tokens: { except } }, holder().proof)).tokens
    },
    async rotate(id, options) {
      const parsed = parseOptions(rotateOptions, options, 'rotate')
      await requireHolder()
      return orThrow(
        await rotateToken(tokens, owner(), String(id), {
          overlap: parsed.overlap,
          expiresAt: expiryIn(instance, parsed),
        }),
      )
    },
    async update(id, given) {
      const parsed = parseOptions(updateOptions, given, 'update')
      await requireHolder()
      const changes = { ...parsed, expiresAt: expiryIn(instance, parsed) } as Changes
      const updated = orThrow(await updateToken(tokens, owner(), String(id), changes))
      return updated && toAccessToken(updated)
    },
  })
}

function ownerSessions(instance: Instance, holder: () => Holder): OwnerSessions {
  const { directory } = instance.sessionSystems
  const owner = (): Who => holder().owner
  // A list or a count has no room to say what it lacks.
  const tellIfIncomplete = (): unknown => directory.incomplete && instance.runtime.reportOnce(directory.incomplete)
  return strict<OwnerSessions>({
    async list(options) {
      tellIfIncomplete()
      return directory.list(owner(), pageIn(parseOptions(sessionPage, options, 'list')))
    },
    async revoke(id) {
      return revokeOne(holder(), () => directory.revoke(owner(), id))
    },
    async revokeAll(options) {
      const { except } = parseOptions(exceptOptions, options, 'revokeAll')
      tellIfIncomplete()
      return (await revokeMany(instance, owner(), { sessions: { except } }, holder().proof)).sessions
    },
  })
}

export function ownerApi(instance: Instance, type: string | undefined): OwnerApi<SanctumTypes, object> {
  const { owners, tokens, proofs, sessionSystems } = instance
  const refOf = (owner: object): OwnerRef => owners.refOf(owner, type)

  function holderOf(given: object): Holder {
    const [owner, attached] = [refOf(given), proofs.attachedTo(given)]
    const proof = attached && sameOwner(attached.owner, owner) ? attached : undefined
    return { given, owner: proof ? who(proof.owner) : owner, proof }
  }

  async function create<Created extends NewAccessToken>(
    owner: object,
    make: (proof?: Proof) => Promise<Created | Refusal>,
  ): Promise<Created> {
    const created = await createForApp(instance, owner, refOf(owner), make)
    return created instanceof Refusal && created.about ? orRaise<Created>(instance, created) : orThrow(created)
  }

  return strict<OwnerApi<SanctumTypes, object>>({
    async createToken(owner, name, abilities, options) {
      const parsed = parseOptions(createOptions, options, 'createToken')
      const draft = {
        name,
        abilities: orAll(abilities),
        expiresAt: expiryIn(instance, parsed) ?? null,
        extra: parsed.extra,
      }
      return create(owner, () => createToken(tokens, refOf(owner), draft))
    },
    async createTokenPair(owner, name, abilities, options) {
      const { extra } = parseOptions(pairOptions, options, 'createTokenPair')
      return create(owner, (proof) =>
        createTokenPair(tokens, refOf(owner), { name, abilities: orAll(abilities), extra }, proof?.hash),
      )
    },
    tokens(owner) {
      return ownerTokens(instance, () => holderOf(owner))
    },
    sessions(owner) {
      return ownerSessions(instance, () => holderOf(owner))
    },
    async revokeAll(given) {
      const { owner, proof } = holderOf(given)
      const { tokens, sessions } = await revokeMany(instance, owner, EVERYTHING, proof)
      const { incomplete } = sessionSystems.directory
      return { tokens, sessions, ...(incomplete && { incomplete }) }
    },
  })
}

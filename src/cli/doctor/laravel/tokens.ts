// Our half of the proof for tokens.
import type { Instance } from '../../../instance.ts'
import type { LaravelApp } from '../../../laravel/env/app.ts'
import { tokenSourceOf } from '../../../stores/sql/source.ts'
import { HOUR, MINUTE, wholeSeconds } from '../../../values/duration.ts'
import { random256Bits, sha256 } from '../../../values/secret.ts'
import { columnsOf, ownerIdTypeOf } from '../../database.ts'
import { explain } from '../../failure.ts'
import { type Finding, fault, ok, warning } from '../finding.ts'
import { NO_ONE, type Read, type TokenOrder, type Written } from './exchange.ts'

/** An id that the column holds, and that no user has. */
const NO_OWNER = { bigint: '0', string: '0', ulid: '0'.repeat(26), uuid: '00000000-0000-0000-0000-000000000000' }

export interface TokenProof {
  order: TokenOrder
  answer(written: Written['token']): Promise<void>
  judge(read: Read['token']): Finding
  remove(): Promise<unknown>
}

function checkTime(meant: number, read: number | null, laravel: LaravelApp): Finding | undefined {
  const hours = Math.round(((read ?? 0) - meant) / (15 * MINUTE)) / (HOUR / (15 * MINUTE))
  if (hours === 0) return undefined
  const zone = laravel.text('app.timezone')
  return fault(
    'laravel',
    `The time zone is wrong: the two sides read a token's times ${Math.abs(hours)} hours apart.`,
    `Laravel's app.timezone is ${zone}. Set timezone on sqlStore and sqlUsers, by node_modules/sanctum-ts/docs/storage.md#time-zones`,
  )
}

const ELSEWHERE = fault(
  'laravel',
  'The two sides keep their tokens in different places: one cannot find what the other wrote.',
  "Give sqlStore Laravel's database and token table.",
)

export async function proveToken({ settings, owners, data }: Instance, laravel: LaravelApp): Promise<TokenProof> {
  const { tokens } = settings.store
  const call = data.caller('store.tokens')
  const source = tokenSourceOf(settings.store)
  const columns = source && (await columnsOf(source.database, source.table).catch(() => undefined))
  const owner = { ownerType: owners.users.type, ownerId: NO_OWNER[ownerIdTypeOf(columns?.get('tokenable_id')?.type)] }
  const order = { ...owner, theirHash: sha256(random256Bits()), ourHash: sha256(random256Bits()) }
  const now = wholeSeconds(Date.now())
  let ourId: string | undefined
  let found: Finding | undefined

  const unproved = (error: unknown): Finding =>
    warning('laravel', `Tokens are unchecked, since a trial one could not be written or read. ${explain(error)}`)

  return {
    order,
    async answer(written) {
      try {
        if (written.error !== undefined) throw new Error(written.error)
        const [theirs] = await call(() => tokens.findByHashes([order.theirHash]), 'findByHashes')
        found = theirs ? checkTime(written.createdAt, theirs.createdAt, laravel) : ELSEWHERE
        if (found) return
        const times = { createdAt: now, updatedAt: now, lastUsedAt: null, expiresAt: null }
        const row = { ...owner, ...times, name: NO_ONE, hash: order.ourHash, abilities: [], extra: {} }
        ourId = await call(() => tokens.insert(row), 'insert')
      } catch (error) {
        found = unproved(error)
      }
    },
    judge(read) {
      if (found) return found
      if (read.error !== undefined) return unproved(read.error)
      if (read.createdAt === null) return ELSEWHERE
      return checkTime(now, read.createdAt, laravel) ?? ok('laravel', 'Each side read a token that the other wrote.')
    },
    remove: async () => ourId && call(() => tokens.delete(owner, ourId as string), 'delete'),
  }
}

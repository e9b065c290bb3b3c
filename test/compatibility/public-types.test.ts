import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { findBreaks } from './breaks.ts'
import { RELEASES, unpackRelease } from './release.ts'

// Changes to the declarations of 0.1, which show that the check tells a break from an addition.
const BREAKS = [
  ['fromEnv: is gone', 'fromEnv, memoryStore }', 'memoryStore }'],
  ['SanctumOptions.tokenPrefix: is gone', 'tokenPrefix?: string;', ''],
  ['SanctumOptions.cookie.partitioned: is gone', 'partitioned?: boolean;', ''],
  ['SanctumOptions.cookie.sameSite: took', "'lax' | 'strict' | 'none'", "'lax' | 'strict'"],
  ['SanctumOptions.loginPage: is now required', 'loginPage?:', 'loginPage:'],
  ['SanctumOptions.now(): took', 'now?: () => number', 'now?: () => bigint'],
  ['OwnerTokens.revoke(id): took', 'revoke(id: Id)', 'revoke(id: string)'],
  ['OwnerTokens.revokeAll(): gave', 'revokeAll(): Promise<number>', 'revokeAll(): Promise<number | null>'],
  ['OwnerSessions.list(): needs more', 'list(): Promise<Session[]>', 'list(page: number): Promise<Session[]>'],
  ['Sanctum.pruneExpired(options): is gone', 'pruneExpired(options?: PruneOptions)', 'pruneExpired()'],
  ['Sanctum.hashPassword(): gave', 'hashPassword(password: string): Promise<string>', 'hashPassword(p: string): any'],
  ['Auth.user: gave', 'readonly user: User;', 'readonly user: object;'],
  ['TokenPair.refreshToken: may now be missing', 'readonly refreshToken:', 'readonly refreshToken?:'],
  ['Reason: gave', 'readonly channel_denied: 403;', ''],
  ['SanctumEvents.logout.credentialType: gave', "credentialType: 'token'", "credentialType: 'key' | 'token'"],
  ['ThrottleStore.undo: is new and required', 'interface ThrottleStore {', '$& undo(): void;'],
  ['SessionRecord.device: is new and required', 'readonly keepFor: number;', '$& device: string;'],
  ['OwnerProvider.find(id): gave', 'find(id: string): Awaitable', 'find(id: string | number): Awaitable'],
  ['SessionGuard.find(now): is gone', 'find(request: SanctumRequest, now: number)', 'find(request: SanctumRequest)'],
  ['HonoGuard.middleware: is gone', 'middleware(): MiddlewareHandler;', ''],
  ['Client: takes other type arguments', 'interface Client<User = unknown>', 'interface Client<User>'],
  ['SqlUsersOptions.hidden: took', /(?<=emailField.*)hidden\?: readonly /s, 'hidden?: '],
]
const ADDITIONS = [
  ['fromEnv, memoryStore }', 'fromEnv, memoryStore, memoryStore as another }'],
  ['tokenPrefix?: string;', '$& scope?: () => string;'],
  ['  limit: number;', 'limit: number | (() => number);'],
  ['revoke(id: Id): Promise<boolean>;', 'revoke(id: Id | Date, why?: string): Promise<boolean>; count(): number;'],
  ['hashPassword(password: string): Promise<string>;', '$& hashPassword(p: Uint8Array): string; added(): void;'],
  ['readonly channel_denied: 403;', '$& readonly another_reason: 403;'],
  ['readonly refreshToken: string;', '$& readonly added: Date;'],
  ['interface ThrottleStore {', '$& undo?(): void;'],
  ['interface SanctumEvents {', '$& added: { what: string };'],
  ['now?: () => number', 'now?: (why: string) => number | Date'],
  ['interface Client<User = unknown>', 'interface Client<User = unknown, More = never>'],
]

const { project, folder } = unpackRelease(RELEASES[0])
const laterReleases = RELEASES.slice(1).map((release) => [release, unpackRelease(release).folder])

function changedCopy(name, changes) {
  const dist = join(project, name, 'dist')
  cpSync(folder, join(project, name), { recursive: true })
  const files = readdirSync(dist).flatMap((file) => (file.endsWith('.d.ts') ? join(dist, file) : []))
  for (const change of changes) {
    const [from, to] = change.slice(-2)
    const file = files.find((each) => readFileSync(each, 'utf8').split(from).length > 1)
    if (!file) throw new Error(`The release has no ${from}`)
    writeFileSync(file, readFileSync(file, 'utf8').replace(from, to))
  }
  return join(project, name)
}

let today, broken, grown
beforeAll(() => {
  const later = [resolve('.'), changedCopy('broken', BREAKS), changedCopy('grown', ADDITIONS)]
  ;[today, broken, grown] = findBreaks(folder, ...later)
})

test("today's build breaks no released type of 0.1", () => {
  expect(today).toEqual([])
})

test.each(laterReleases)("today's build breaks no released type of %s", (_, released) => {
  expect(findBreaks(released, resolve('.'))).toEqual([[]])
})

test('the check lets additions pass', () => {
  expect(grown).toEqual([])
})

test.each(BREAKS)('the check finds the break "%s"', (expected) => {
  expect(broken.filter((each) => each.startsWith(expected))).not.toEqual([])
})

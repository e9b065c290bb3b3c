import type { Pruned } from '../contracts/store.ts'
import { type Flags, openSanctum } from './source.ts'
import { counted, print, printJson, showProgress } from './terminal.ts'

function summary({ tokens, families, sessions, throttles }: Pruned): string {
  const refresh = counted(families, 'refresh family', 'refresh families')
  return `${counted(tokens, 'token')}, ${refresh}, ${counted(sessions, 'session')} and ${counted(throttles, 'throttle')}`
}

export async function prune(flags: Flags & { hours: number; dryRun?: boolean }): Promise<void> {
  const { hours, dryRun = false } = flags
  const sanctum = await openSanctum(flags)
  const onProgress = (soFar: Pruned): void => showProgress(`So far: ${summary(soFar)}`)
  const pruned = await sanctum.pruneExpired({ hours, dryRun, onProgress }).finally(() => showProgress(''))
  if (flags.json) printJson({ dryRun, ...pruned })
  else print(`${dryRun ? 'Would delete' : 'Deleted'} ${summary(pruned)}.`)
}

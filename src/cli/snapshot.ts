import { UsageError } from './failure.ts'
import { laravelFolderOf } from './laravel.ts'
import { phpOf, takeSnapshot } from './php.ts'
import type { Flags } from './source.ts'
import { printJson } from './terminal.ts'

export async function snapshot(flags: Flags): Promise<void> {
  const folder = laravelFolderOf(flags)
  if (!folder && !flags.php) throw new UsageError('Found no Laravel app. Go to its folder, or give --dotenv or --php.')
  printJson(await takeSnapshot(phpOf(folder, flags.php)))
}

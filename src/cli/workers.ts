// A Worker's config file imports its bindings from `cloudflare:workers`. Here they come from the project's wrangler, and
// are the local ones of `wrangler dev`: https://developers.cloudflare.com/workers/wrangler/api/#getplatformproxy
import { existsSync, readFileSync } from 'node:fs'
import { fromProject, isInstalled } from './database.ts'

interface Platform {
  env: Record<string, unknown>
  dispose(): Promise<void>
}

let platform: Promise<Platform> | undefined

export const findWranglerConfig = (): string | undefined =>
  ['wrangler.jsonc', 'wrangler.json', 'wrangler.toml'].find((file) => existsSync(file))

/** What wrangler's config says, in TOML or in JSON, of the two things that we need. */
export function readWranglerConfig(): { d1Binding: string | undefined; hasNodeCompat: boolean } {
  const file = findWranglerConfig()
  const text = file ? readFileSync(file, 'utf8').replace(/\/\*.*?\*\/|^\s*(\/\/|#)[^\n]*/gms, '') : ''
  const [, d1Binding] = /d1_databases.*?\bbinding["']?\s*[:=]\s*["'](\w+)["']/s.exec(text) ?? []
  return { d1Binding, hasNodeCompat: text.includes('nodejs_compat') }
}

export async function localBindings(): Promise<Record<string, unknown>> {
  if (!isInstalled('wrangler')) throw new Error('A Worker needs wrangler. Install it: npm install -D wrangler')
  // Never a remote binding: a command that is tried out must not reach the deployed database.
  platform ??= fromProject()('wrangler').getPlatformProxy({ remoteBindings: false }) as Promise<Platform>
  return (await platform).env
}

/** Ends the workerd process behind the bindings, if there is one. */
export async function closeBindings(): Promise<void> {
  await platform?.then((opened) => opened.dispose()).catch(() => {})
}

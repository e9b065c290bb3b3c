// What kind of host this process runs on.

export function onWorkers(): boolean {
  return globalThis.navigator?.userAgent === 'Cloudflare-Workers'
}

/** Deno without `--allow-env` throws on any read. */
export function environment(name: string): string | undefined {
  try {
    return process.env[name]
  } catch {
    return undefined
  }
}

/** Netlify sets its `NETLIFY` variable during builds alone. Its functions have a global of that name. */
export function isServerless(): boolean {
  const variables = ['VERCEL', 'NETLIFY', 'AWS_LAMBDA_FUNCTION_NAME', 'FUNCTIONS_WORKER_RUNTIME']
  return onWorkers() || 'Netlify' in globalThis || variables.some(environment)
}

// imports.js ENTRY: imports it, and prints as JSON every package that the package's own files asked for.
import { registerHooks } from 'node:module'

const asked = new Set()
registerHooks({
  resolve(specifier, context, next) {
    if (context.parentURL?.includes('/node_modules/sanctum-ts/') && !/^(\.|node:)/.test(specifier)) asked.add(specifier)
    return next(specifier, context)
  },
})
await import(process.argv[2])
process.on('exit', () => console.log(JSON.stringify([...asked].sort())))

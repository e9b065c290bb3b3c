import { existsSync } from 'node:fs'
import { defineConfig } from 'tsdown'
import { entries } from './scripts/entries.mjs'

export default defineConfig({
  entry: Object.fromEntries(
    [...entries.map(({ name, file }) => [name, file]), ['cli', 'src/cli/main.ts']].filter(([, f]) => existsSync(f)),
  ),
  platform: 'node',
  target: 'node20.19',
  fixedExtension: false,
  dts: true,
})

import { defineConfig } from 'tsdown'
import { entries } from './scripts/entries.mjs'

const { client, ...server } = Object.fromEntries(entries.map(({ name, file }) => [name, file]))

// We use little of these. With only that little compiled in, the root entry loads in a third less time.
const LICENCES = {
  cookie: 'LICENSE',
  valibot: 'LICENSE.md',
  'ipaddr.js': 'LICENSE',
  tldts: 'LICENSE',
  'tldts-core': 'LICENSE',
}
const bundled = Object.keys(LICENCES)

export default defineConfig([
  {
    entry: { ...server, cli: 'src/cli/main.ts' },
    platform: 'node',
    target: 'node20.19',
    fixedExtension: false,
    dts: true,
    deps: { alwaysBundle: bundled, onlyBundle: bundled },
    copy: bundled.map((name) => ({ from: `node_modules/${name}/${LICENCES[name]}`, to: `dist/licenses/${name}` })),
  },
  // One small file with no imports, so that a page can load it as it is.
  { entry: { client }, platform: 'browser', target: 'es2022', dts: true, minify: true },
])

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

const deps = { alwaysBundle: bundled, onlyBundle: bundled }

/** One set of declarations serves both copies, so that `Register` reaches both. */
const sameTypes = {
  name: 'same-types',
  generateBundle() {
    for (const { name } of entries)
      this.emitFile({ type: 'asset', fileName: `${name}.d.cts`, source: `export * from '../${name}.js'\n` })
  },
}

export default defineConfig([
  {
    entry: { ...server, cli: 'src/cli/main.ts' },
    platform: 'node',
    target: 'node20.19',
    fixedExtension: false,
    dts: true,
    deps,
    copy: bundled.map((name) => ({ from: `node_modules/${name}/${LICENCES[name]}`, to: `dist/licenses/${name}` })),
  },
  // For Jest, which cannot require an ES module. Node and bundlers can, and `exports` leads them past this copy.
  {
    entry: { ...server, client },
    outDir: 'dist/cjs',
    format: 'cjs',
    platform: 'node',
    target: 'node20.19',
    dts: false,
    plugins: [sameTypes],
    // Keeps an install small. Stack traces still have the names of functions.
    minify: { compress: false, mangle: { keepNames: true }, codegen: { removeWhitespace: true } },
    deps,
    // Nor can it run `import()`.
    outputOptions: { dynamicImportInCjs: false },
    define: { 'import.meta.resolve': 'require.resolve' },
    checks: { legacyCjs: false },
  },
  // One small file with no imports, so that a page can load it as it is.
  { entry: { client }, platform: 'browser', target: 'es2022', dts: true, minify: true },
])

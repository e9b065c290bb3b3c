import { readFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { bundleClient } from './api.ts'

test('the client is one file that imports nothing, under 2 KiB minified and gzipped', async () => {
  const [chunk, ...others] = await bundleClient()
  expect(others).toEqual([])
  expect(chunk.imports).toEqual([])
  expect(chunk.moduleIds.filter((id) => !id.includes('/src/client/'))).toEqual([])
  expect(chunk.exports.toSorted()).toEqual(['ApiError', 'createClient'])
  expect(gzipSync(chunk.code).length).toBeLessThan(2048)
})

test('the file that ships is under 2 KiB gzipped too', () => {
  expect(gzipSync(readFileSync('dist/client.js')).length).toBeLessThan(2048)
})

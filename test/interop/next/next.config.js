import { join } from 'node:path'

export default {
  // The dependencies of sanctum-ts are in the repository's node_modules, and Turbopack looks no higher than its root.
  turbopack: { root: join(import.meta.dirname, '../../..') },
  // Writing the cache takes a good part of the build's time.
  experimental: { turbopackFileSystemCacheForBuild: false },
}

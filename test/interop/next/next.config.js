import { join } from 'node:path'

// The dependencies of sanctum-ts are in the repository's node_modules, and Turbopack looks no higher than its root.
export default { turbopack: { root: join(import.meta.dirname, '../../..') } }

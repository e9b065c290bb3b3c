// Each entry of a file in checks/ takes one check out of src/. `from` must occur exactly once in `file`. `test` is a
// file under test/ and a part of a title in it. That test must run the source in its own process: a child process
// would not see the change.
import { readdirSync } from 'node:fs'

const folder = new URL('checks/', import.meta.url)
const lists = await Promise.all(readdirSync(folder).map((name) => import(new URL(name, folder))))

export const mutations = lists.flatMap((list) => list.default)

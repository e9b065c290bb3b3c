import { readFileSync } from 'node:fs'

const read = (name: string) => readFileSync(new URL(`../fixtures/${name}`, import.meta.url), 'utf8')

/** A database as Laravel wrote it: sqlite, sqlite-v2, postgres, postgres-uuid, postgres-ulid or mysql. */
export const dump = (name: string) => read(`laravel/${name}.sql`)

export const fixtures = JSON.parse(read('laravel/fixtures.json'))
export const vectors = JSON.parse(read('laravel/vectors.json'))
export const scenarios = JSON.parse(read('scenarios.json'))

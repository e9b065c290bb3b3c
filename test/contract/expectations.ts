// Compares an answer with what a scenario's step expects of it.
import assert from 'node:assert/strict'
import { fixtures } from '../support/fixtures.ts'

const STORED_SECRETS = [
  '$2y$',
  '$argon2',
  'remember_token',
  ...Object.values(fixtures.tokens).map(({ sha256 }) => sha256),
]
const WEEK = 7 * 24 * 3600

const timeOf = (text) => Date.parse(text.includes('T') ? text : `${text}Z`)

/** An object may have more keys than expected. A list may not have more items. */
export function assertFits(actual, expected, where) {
  const say = `${where} is ${JSON.stringify(actual)}, expected ${JSON.stringify(expected)}`
  if (expected === '{{any}}') assert.ok(actual !== undefined && actual !== null, say)
  else if (expected === '{{now}}') assert.ok(Math.abs(timeOf(String(actual)) - Date.now()) < 120_000, say)
  else if (typeof expected === 'string' && expected.endsWith('{{new_secret}}')) {
    assert.equal(String(actual).replace(/[A-Za-z0-9]{40}[0-9a-f]{8}$/, '{{new_secret}}'), expected, say)
  } else if (expected === null || typeof expected !== 'object') assert.equal(actual, expected, say)
  else {
    assert.ok(actual && typeof actual === 'object', say)
    if (Array.isArray(expected)) assert.equal(actual.length, expected.length, say)
    for (const key of Object.keys(expected)) assertFits(actual[key], expected[key], `${where}.${key}`)
  }
}

function cookieTraits(line) {
  const attribute = (name) => new RegExp(`;\\s*${name}=([^;]*)`, 'i').exec(line)?.[1].toLowerCase()
  return {
    path: attribute('path'),
    samesite: attribute('samesite'),
    domain: attribute('domain')?.replace(/^\./, '') ?? null,
    httponly: /;\s*httponly/i.test(line),
    secure: /;\s*secure/i.test(line),
    outlasts_a_week: Number(attribute('max-age')) > WEEK,
  }
}

export function assertAnswer({ status, headers, text }, expected, method) {
  assert.ok([expected.status].flat().includes(status), `status is ${status}, expected ${expected.status}: ${text}`)
  if ('text' in expected) assertFits(text, expected.text, 'text')
  if ('body' in expected) assertFits(JSON.parse(text), expected.body, 'body')
  for (const [name, value] of Object.entries(expected.headers ?? {})) assertFits(headers[name] ?? null, value, name)
  for (const [name, items] of Object.entries(expected.lists ?? {})) {
    const listed = String(headers[name]).toLowerCase().split(/, */)
    for (const item of items) assert.ok(listed.includes(item), `${name} is ${headers[name]}, and must list ${item}`)
  }
  const cookies = (headers['set-cookie'] ?? []).map((line) => [line.split('=')[0], cookieTraits(line)])
  assertFits(Object.fromEntries(cookies), expected.cookies ?? {}, 'cookies')
  for (const secret of STORED_SECRETS) assert.ok(!text.includes(secret), 'the body holds a stored secret')

  if (status < 400 || method === 'HEAD') return
  assertFits(JSON.parse(text), { message: '{{any}}', reason: expected.reason ?? '{{any}}' }, 'refusal')
  if (status === 401) assert.match(headers['www-authenticate'] ?? '', /^Bearer\b/)
}

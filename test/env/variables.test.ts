// biome-ignore-all lint/suspicious/noTemplateCurlyInString: this is how a .env file names a variable
import { fromEnv } from 'sanctum-ts'
import { describe, expect, test } from 'vitest'
import { parseDotenv } from '../../src/env/dotenv.ts'
import { envExact, envValue } from '../../src/env/variables.ts'

const parse = (text, outer = {}) => parseDotenv(Buffer.from(text), '.env', outer)
const PRODUCTION = { APP_ENV: 'production' }

describe("a value is read as Laravel's env() reads it", () => {
  test.each([
    ['TRUE', true],
    ['(true)', true],
    ['false', false],
    ['(False)', false],
    ['null', null],
    ['(null)', null],
    ['empty', ''],
    ['(empty)', ''],
    ['"null"', 'null'],
    ["'a b'", 'a b'],
    ['"a\'', '"a\''],
    ['(true', '(true'],
  ])('%s is %j', (written, value) => {
    expect(envValue({ NAME: written }, 'NAME')).toBe(value)
  })

  test('quotes that Docker left on APP_ENV do not let the development origins in', () => {
    expect(fromEnv({ APP_ENV: '"production"' }).stateful).toEqual([])
    expect(fromEnv({ APP_ENV: '"production"\r' }).stateful).toEqual([])
  })

  test('false is no cookie domain and no token prefix', () => {
    const env = { SESSION_DOMAIN: 'false', SANCTUM_TOKEN_PREFIX: '(false)', SESSION_SAME_SITE: 'false' }
    expect(fromEnv({ ...PRODUCTION, ...env })).toEqual({ stateful: [] })
  })

  test.each(['false', 'empty', '(empty)'])('a stateful list that is %s lists nothing', (word) => {
    expect(fromEnv({ SANCTUM_STATEFUL_DOMAINS: word, APP_URL: 'https://app.test' }).stateful).toEqual([])
  })

  test("a Worker's numbers and booleans count, and its bindings are left alone", () => {
    const env = { ...PRODUCTION, DB: {}, SESSION_LIFETIME: 30, SESSION_PARTITIONED_COOKIE: true }
    expect(fromEnv(env)).toEqual({ stateful: [], session: { idle: '30m' }, cookie: { partitioned: true } })
  })

  test.each([
    ['SESSION_DOMAIN', 'true'],
    ['SESSION_LIFETIME', '0'],
    ['SESSION_LIFETIME', 'false'],
    ['SESSION_PARTITIONED_COOKIE', 'off'],
    ['SANCTUM_STATEFUL_DOMAINS', '$SPA_HOST'],
    ['SANCTUM_STATEFUL_DOMAINS', '"a.test","b.test"'],
  ])('%s=%s is refused by name', (name, value) => {
    expect(() => fromEnv({ [name]: value })).toThrow(name)
  })
})

describe('${NAME} in a variable of the process', () => {
  test('is expanded, through other variables and with a default', () => {
    const env = { TOP: '"shop.test"', SPA: 'app.${TOP}', SANCTUM_STATEFUL_DOMAINS: '${SPA},localhost:${PORT:-5173}' }
    expect(fromEnv(env).stateful).toEqual(['app.shop.test', 'localhost:5173'])
  })

  test.each(['SPA', 'constructor'])('is refused with both names when %s is not set', (name) => {
    expect(() => fromEnv({ SESSION_DOMAIN: `\${${name}}` })).toThrow(
      `SESSION_DOMAIN uses \${${name}}, which is not set`,
    )
  })

  test('is refused when it leads back to itself', () => {
    expect(() => fromEnv({ APP_URL: '${A}', A: '${APP_URL}' })).toThrow('leads back to itself')
  })
})

describe('a .env file', () => {
  test('keeps a ${NAME} that is quoted or escaped, and the spaces of a password', () => {
    const env = parse('A=1\nSINGLE=\'${A}\'\nESCAPED="\\${A}"\nSPACED=" ${A} "')
    expect(['SINGLE', 'ESCAPED', 'SPACED'].map((name) => envExact(env, name))).toEqual(['${A}', '${A}', ' 1 '])
  })

  test('has escapes in double quotes alone, quoted names, and names that unset', () => {
    const env = parse('A="\\t\\v\\\\"\nB=c:\\n\\${OUTER}\n"C"=1\nD=1\nD', { OUTER: 'x' })
    expect({ ...env }).toEqual({ A: '\t\v\\', B: 'c:\\n\\x', C: '1' })
  })
})

// How much a run checks. Each tier holds all of those before it.
//   quick  npm run test:quick
//   test   npm test
//   ci     .ci/run
//   all    .ci/run --all, and any run of files or suites that are asked for by name
const TIERS = ['quick', 'test', 'ci', 'all'] as const
type Tier = (typeof TIERS)[number]

/** Whether this run goes as far as `tier`. */
export function reaches(tier: Tier, current = process.env.TEST_TIER || 'all') {
  const [needed, reached] = [tier, current].map((name) => {
    if (!TIERS.includes(name)) throw new Error(`${name} is no tier. The tiers are ${TIERS.join(', ')}.`)
    return TIERS.indexOf(name)
  })
  return reached >= needed
}

/** A condition for `skipIf` under which the tests are no part of the run, and so are not skipped either. */
export const HIGHER_TIER = 'in a higher tier'

/** `test.skipIf(below('all'))(...)` runs only in that tier. */
export const below = (tier: Tier) => !reaches(tier) && HIGHER_TIER

/** The `exclude` of a suite whose other files `.ci/run` runs. */
export const onlyInAll = (...files) => ['**/node_modules/**', ...(reaches('all') ? [] : files)]

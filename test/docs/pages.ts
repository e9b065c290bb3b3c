// The pages of the manual and their code samples. A comment on the line before a sample says how it is checked:
//
//   (none)                      A `ts` sample is compiled.
//   <!-- from: PATH -->         It is an excerpt of that tested file. A line of `// ...` stands for lines left out.
//   <!-- run: file NAME -->     It is saved under that name, for the page's later samples.
//   <!-- run: server [NAME] --> It is started, in place of the page's last server. See serve.mjs.
//   <!-- run: 200 401 -->       The `sh` sample is run, and its curl commands must get these statuses, in this order.
//   <!-- run -->                The `sh` sample is run, and has no curl command.
//   <!-- not run: WHY -->       The `sh` sample shows a request that cannot be run here.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

export const read = (path) => readFileSync(path, 'utf8')

const manual = readdirSync('docs')
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`)
export const pages = ['README.md', 'CONTRIBUTING.md', 'SECURITY.md', ...manual]

const SAMPLE = /^(?: *<!-- (from|run|not run)(?:: ([^\n]*?))? -->\n+)?( *)```(\w*)[^\n]*\n(.*?)^\3```/gms

export function samplesIn(text, page = '') {
  return [...text.matchAll(SAMPLE)].map(({ 1: mark, 2: argument = '', 4: language, 5: code, index }) => {
    const [role, name] = mark === 'run' ? argument.split(' ') : []
    return {
      place: `${page}:${text.slice(0, index).split('\n').length}`,
      language,
      code,
      mark,
      argument,
      isServer: role === 'server',
      savedAs: role === 'server' ? (name ?? 'server.ts') : role === 'file' ? name : undefined,
    }
  })
}

export const samplesOf = (page) => samplesIn(read(page), page)

/** What samples import as `./sanctum.js`, unless their page saves its own. */
export const sharedInstance = (ofPages = pages, samplesOfPage = samplesOf) =>
  ['docs/tokens.md', ...ofPages].flatMap(samplesOfPage).find(({ code }) => code.startsWith('// sanctum.ts\n')).code

/** Saves the samples that are compiled, in a folder for each page, and counts them. */
export function saveSamples(folder, ofPages = pages, samplesOfPage = samplesOf) {
  const shared = sharedInstance(ofPages, samplesOfPage)
  let count = 0
  for (const page of ofPages) {
    const save = (name, code) => {
      const path = join(folder, page, name)
      mkdirSync(dirname(path), { recursive: true })
      writeFileSync(path, code)
    }
    save('sanctum.ts', shared)
    for (const { place, language, mark, code, savedAs } of samplesOfPage(page)) {
      if (language !== 'ts' || mark === 'from') continue
      save(join(dirname(savedAs ?? '.'), `line-${place.split(':')[1]}.ts`), code)
      if (savedAs) save(savedAs, code)
      count++
    }
  }
  return count
}

/** Whether `sample` is made of whole lines of `file`, in their order. Indentation and blank lines do not count. */
export function isExcerpt(sample, file) {
  const bare = (text) => `\n${text.replace(/^\s+|[ \t]+$/gm, '').trim()}\n`
  const parts = sample.split(/^\s*(?:\/\/ \.\.\.|<!-- \.\.\. -->)$/m).filter((part) => part.trim())
  let rest = bare(file)
  for (const part of parts.map(bare)) {
    if (!rest.includes(part)) return false
    rest = rest.slice(rest.indexOf(part) + part.length - 1)
  }
  return parts.length > 0
}

// The PostgreSQL cases as bars. The chart brings its own background, so it reads the same on a light or a dark page.
import { whole } from './report.mjs'

const WIDTH = 760
const LEFT = 240
const TOP = 76
const ROW = 32
const LONGEST = WIDTH - LEFT - 84

const STYLE = `text { font: 14px system-ui, "Segoe UI", Helvetica, Arial, sans-serif; fill: #1f2328 }
.page { fill: #fff; stroke: #d1d9e0 } .note { fill: #59636e; font-size: 13px } .bar { fill: #a5afba }
.title { font-size: 16px } .title, .ours text { font-weight: 600 } .ours .bar { fill: #e5483b }
@media (prefers-color-scheme: dark) {
  text { fill: #f0f6fc } .page { fill: #0d1117; stroke: #3d444d } .note { fill: #9198a1 } .bar { fill: #59636e }
}`

export function chart(results) {
  const shown = results
    .filter(({ database, isVariant }) => database !== 'sqlite' && !isVariant)
    .map((result) => ({ ...result, rate: 1 / result.cost }))
    .sort((a, b) => b.rate - a.rate)
  const height = TOP + shown.length * ROW + 12
  const bars = shown.map(({ label, rate, server }, at) => {
    const length = Math.round((rate / shown[0].rate) * LONGEST)
    return `<g${server === 'sanctum' ? ' class="ours"' : ''} transform="translate(${LEFT} ${TOP + at * ROW})">
  <text x="-12" y="16" text-anchor="end">${label}</text>
  <rect class="bar" width="${length}" height="22" rx="3"/>
  <text x="${length + 8}" y="16">${whole(rate)}</text>
</g>`
  })
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">
<title>Requests a second of CPU time on PostgreSQL: ${shown.map(({ label, rate }) => `${label} ${whole(rate)}`).join('; ')}</title>
<style>${STYLE}</style>
<rect class="page" x="0.5" y="0.5" width="${WIDTH - 1}" height="${height - 1}" rx="8"/>
<text class="title" x="24" y="32">Requests a second of CPU time, authenticated against PostgreSQL</text>
<text class="note" x="24" y="53">GET /api/user with 32 connections and 10,000 credentials in rotation. Longer is better.</text>
${bars.join('\n')}
</svg>
`
}

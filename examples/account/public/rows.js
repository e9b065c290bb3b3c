// The list that tokens and devices both use.
import { fromTemplate } from './page.js'

const UNITS = { year: 31_536_000, day: 86_400, hour: 3600, minute: 60 }
const relative = new Intl.RelativeTimeFormat('en')

/** "3 hours ago", "in 30 days". */
export function fromNow(time) {
  const seconds = (Date.parse(time) - Date.now()) / 1000
  const [unit, size] = Object.entries(UNITS).find(([, size]) => Math.abs(seconds) >= size) ?? []
  if (!unit) return seconds > 5 ? 'in under a minute' : 'just now'
  return relative.format(Math.round(seconds / size), unit)
}

function fill(row, { id, name, badge = '', tags = [], details, actions, isBusy }) {
  row.dataset.id = id
  row.querySelector('strong').textContent = name
  row.querySelector('.badge').textContent = badge
  row.querySelector('.details').textContent = details.filter(Boolean).join(' · ')
  const codes = tags.map((textContent) => Object.assign(document.createElement('code'), { textContent }))
  row.querySelector('.tags').replaceChildren(...codes)

  row.querySelectorAll('button').forEach((button, index) => {
    const action = actions[index]
    button.hidden = !action
    if (!action) return
    if (button.textContent !== action.label) button.textContent = action.label
    button.className = action.isDangerous ? 'danger' : ''
    button.setAttribute('aria-label', `${action.label} ${name}`)
    button.ariaDisabled = isBusy ? 'true' : null
    button.onclick = isBusy ? null : action.run
  })
}

/** Updates rows in place, so that a reload takes neither the focus nor a click away. */
export function renderRows(list, items) {
  const ids = new Set(items.map(({ id }) => String(id)))
  for (const row of [...list.children]) if (!ids.has(row.dataset.id)) row.remove()
  items.forEach((item, index) => {
    const there = list.children[index] ?? null
    fill(there?.dataset.id === String(item.id) ? there : list.insertBefore(fromTemplate('row'), there), item)
  })
  while (list.children.length > items.length) list.lastElementChild.remove()
}

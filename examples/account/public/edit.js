// The dialog that edits a token. The page may be stale, so it sends only what was changed in the dialog.
import { api, change, load } from './api.js'
import { $, onSubmit } from './page.js'

const boxes = () => [...$('edit-abilities').querySelectorAll('input')]

/** `*` stays as it is, unless something is taken out of it. */
function withChoices(abilities, added, removed) {
  if (abilities.includes('*') && removed.length === 0) return abilities
  const named = abilities.flatMap((ability) => (ability === '*' ? boxes().map((box) => box.value) : ability))
  return [...new Set([...named, ...added])].filter((ability) => !removed.includes(ability))
}

async function save({ id, name }, ticked, fields) {
  const chosen = fields.getAll('abilities')
  const added = chosen.filter((ability) => !ticked.includes(ability))
  const removed = ticked.filter((ability) => !chosen.includes(ability))
  const changes = fields.get('name') === name ? {} : { name: fields.get('name') }
  if (added.length + removed.length > 0) {
    // The server takes the whole list, so the choices are applied to the one that it has now.
    const current = (await load('/api/tokens')).find((token) => token.id === id)
    changes.abilities = withChoices(current?.abilities ?? [], added, removed)
  }
  return change(() => api.patch(`/api/tokens/${id}`, changes))
}

let opened

/** `update` is given the call that saves the token, and runs it. */
export function edit(token, update) {
  const opening = Symbol()
  opened = opening
  $('edit-form').reset()
  $('edit-name').value = token.name
  for (const box of boxes()) box.checked = token.abilities.includes('*') || token.abilities.includes(box.value)
  // As the field has it, which drops line breaks.
  const before = { id: token.id, name: $('edit-name').value }
  const ticked = new FormData($('edit-form')).getAll('abilities')

  onSubmit($('edit-form'), async (fields) => {
    await update(() => save(before, ticked, fields))
    // By now the dialog may be open for another token.
    if (opened === opening) $('edit-dialog').close()
  })
  $('edit-dialog').showModal()
}

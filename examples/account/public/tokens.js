import { api } from './api.js'
import { $, attempt, confirmThen, fromTemplate, onSubmit, toast } from './page.js'
import { fromNow, renderRows } from './rows.js'

const DAY = 86_400_000

/** One word of plain text to sh, bash, zsh and fish, whatever it holds. */
const shellQuote = (text) => `'${text.replace(/['\\]/g, "'\\$&'")}'`

// The name goes along as the user agent, so that access logs tell one script from another.
const curlLine = (token, name) =>
  `curl ${shellQuote(`${location.origin}/api/user`)} -A ${shellQuote(name)} -H ${shellQuote(`Authorization: Bearer ${token}`)}`

function showSecret(token, name) {
  $('secret-name').textContent = name
  $('secret-token').textContent = token
  $('secret-curl').textContent = curlLine(token, name)
  $('secret').hidden = false
  $('secret-title').focus()
  $('secret').scrollIntoView({ block: 'nearest' })
}

function forgetSecret() {
  $('secret').hidden = true
  for (const id of ['secret-name', 'secret-token', 'secret-curl']) $(id).textContent = ''
}

function revoke({ id, name }) {
  const text = 'Whatever uses this token loses access at once. This cannot be undone.'
  confirmThen({ title: `Revoke “${name}”?`, text, verb: 'Revoke token' }, async () => {
    await api.delete(`/api/tokens/${id}`)
    if ($('secret-token').textContent.startsWith(`${id}|`)) forgetSecret()
    await loadTokens()
    $('tokens-title').focus()
    toast('Token revoked.')
  })
}

function edit({ id, name, abilities }) {
  $('edit-form').reset()
  $('edit-name').value = name
  for (const box of $('edit-abilities').querySelectorAll('input'))
    box.checked = abilities.includes('*') || abilities.includes(box.value)
  onSubmit($('edit-form'), async (fields) => {
    await api.patch(`/api/tokens/${id}`, { name: fields.get('name'), abilities: fields.getAll('abilities') })
    $('edit-dialog').close()
    await attempt(loadTokens)
    toast('Token saved.')
  })
  $('edit-dialog').showModal()
}

function setDisabled({ id }, disabled) {
  attempt(async () => {
    await api.patch(`/api/tokens/${id}`, { disabled })
    await loadTokens()
    toast(disabled ? 'Token disabled.' : 'Token enabled.')
  })
}

function tokenRow(token) {
  const { id, name, abilities, disabled, last_used_at: used, expires_at: expires } = token
  const expired = expires && Date.parse(expires) <= Date.now()
  return {
    id,
    name,
    badge: expired ? 'Expired' : disabled ? 'Disabled' : '',
    tags: abilities.map((ability) => (ability === '*' ? 'all abilities' : ability)),
    details: [
      abilities.length === 0 && 'No abilities',
      used ? `Last used ${fromNow(used)}` : 'Never used',
      expires ? `${expired ? 'Expired' : 'Expires'} ${fromNow(expires)}` : 'Never expires',
    ],
    actions: [
      { label: 'Edit', run: () => edit(token) },
      { label: disabled ? 'Enable' : 'Disable', run: () => setDisabled(token, !disabled) },
      { label: 'Revoke', isDangerous: true, run: () => revoke(token) },
    ],
  }
}

export async function loadTokens() {
  const tokens = await api.get('/api/tokens')
  renderRows($('tokens'), tokens.reverse().map(tokenRow))
  $('no-tokens').hidden = tokens.length > 0
}

export async function loadAbilities() {
  const choices = (await api.get('/api/abilities')).map(({ name, description }, index) => {
    const choice = fromTemplate('ability')
    Object.assign(choice.querySelector('input'), { value: name, defaultChecked: index === 0 })
    choice.querySelector('code').textContent = name
    choice.querySelector('small').textContent = description
    return choice
  })
  $('abilities').replaceChildren(...choices)
  $('edit-abilities').replaceChildren(...choices.map((choice) => choice.cloneNode(true)))
}

export function clearTokens() {
  forgetSecret()
  $('token-form').reset()
  $('tokens').replaceChildren()
}

onSubmit($('token-form'), async (fields) => {
  const name = fields.get('token_name').trim()
  const days = Number(fields.get('days'))
  const { token } = await api.post('/api/tokens/create', {
    token_name: name,
    abilities: fields.getAll('abilities'),
    expires_at: days ? new Date(Date.now() + days * DAY) : null,
  })
  $('token-form').reset()
  showSecret(token, name)
  await attempt(loadTokens)
})

$('secret-done').onclick = () => {
  forgetSecret()
  $('tokens-title').focus()
}

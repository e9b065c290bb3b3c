import { api, change, load } from './api.js'
import { edit } from './edit.js'
import { $, attempt, confirmThen, fromTemplate, onSubmit, reload, toast } from './page.js'
import { fromNow, renderRows } from './rows.js'

const DAY = 86_400_000

let tokens = []
/** The ids of the tokens that a call is changing. */
const busy = new Set()
/** A slow answer must not replace a later one. */
let loads = 0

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

/** Runs a call that gives the token as it is afterwards, or nothing if it is gone. */
async function update(id, call, message) {
  busy.add(id)
  render()
  try {
    const updated = await call()
    tokens = tokens.flatMap((token) => (token.id === id ? (updated ?? []) : token))
  } finally {
    busy.delete(id)
    render()
  }
  toast(message)
  reload(loadTokens)
}

function revoke({ id, name }) {
  const text = 'Whatever uses this token loses access at once. This cannot be undone.'
  confirmThen({ title: `Revoke “${name}”?`, text, verb: 'Revoke token' }, async () => {
    await update(id, () => change(() => api.delete(`/api/tokens/${id}`)), 'Token revoked.')
    if ($('secret-token').textContent.startsWith(`${id}|`)) forgetSecret()
    $('tokens-title').focus()
  })
}

function setDisabled({ id }, disabled) {
  const call = () => change(() => api.patch(`/api/tokens/${id}`, { disabled }))
  attempt(() => update(id, call, disabled ? 'Token disabled.' : 'Token enabled.'))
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
    isBusy: busy.has(id),
    actions: [
      { label: 'Edit', run: () => edit(token, (save) => update(id, save, 'Token saved.')) },
      !expired && { label: disabled ? 'Enable' : 'Disable', run: () => setDisabled(token, !disabled) },
      { label: 'Revoke', isDangerous: true, run: () => revoke(token) },
    ],
  }
}

function render() {
  renderRows($('tokens'), tokens.map(tokenRow))
  $('no-tokens').hidden = tokens.length > 0
}

export async function loadTokens() {
  const turn = ++loads
  const loaded = await load('/api/tokens')
  if (turn !== loads) return
  tokens = loaded.reverse()
  render()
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
  tokens = []
  render()
}

onSubmit($('token-form'), async (fields) => {
  const name = fields.get('token_name').trim()
  const days = Number(fields.get('days'))
  const draft = {
    token_name: name,
    abilities: fields.getAll('abilities'),
    expires_at: days ? new Date(Date.now() + days * DAY) : null,
  }
  const { token } = await change(() => api.post('/api/tokens/create', draft))
  $('token-form').reset()
  showSecret(token, name)
  reload(loadTokens)
})

$('secret-done').onclick = () => {
  forgetSecret()
  $('tokens-title').focus()
}

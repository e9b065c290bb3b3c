// Turns two-factor login on and off.
import { api, change, load } from './api.js'
import { $, attempt, confirmThen, onSubmit, toast } from './page.js'

let isOn = false
/** A slow answer must not replace a later one, or undo a change. */
let loads = 0

function render() {
  $('two-factor-state').textContent = isOn
    ? 'On. Each login needs a code from your app.'
    : 'Off. Your password alone logs you in.'
  $('two-factor-start').hidden = isOn || !$('setup').hidden
  $('two-factor-stop').hidden = !isOn || !$('codes').hidden
}

/** Takes the QR code, its key and the recovery codes off the page. */
export function clearTwoFactor() {
  for (const id of ['setup', 'codes']) $(id).hidden = true
  for (const id of ['qr', 'setup-key', 'codes-list']) $(id).replaceChildren()
  $('setup-form').reset()
  render()
}

function setOn(on) {
  loads++
  // Coming back from the authenticator app loads the state again, and must leave the QR code where it is.
  if (on === isOn) return render()
  isOn = on
  clearTwoFactor()
}

export async function loadTwoFactor() {
  const turn = ++loads
  const { on } = await load('/api/two-factor')
  if (turn === loads) setOn(on)
}

function reveal(panel) {
  $(panel).hidden = false
  render()
  $(`${panel}-title`).focus()
  $('two-factor').scrollIntoView()
}

$('two-factor-start').onclick = () =>
  attempt(async () => {
    const { key, qr } = await change(() => api.post('/api/two-factor/setup'))
    const src = `data:image/svg+xml,${encodeURIComponent(qr)}`
    $('qr').replaceChildren(Object.assign(new Image(), { src, alt: 'QR code' }))
    $('setup-key').textContent = key.replace(/.{4}\B/g, '$& ')
    reveal('setup')
  })

onSubmit($('setup-form'), async (fields) => {
  const proof = { key: $('setup-key').textContent.replaceAll(' ', ''), code: fields.get('code') }
  const { recovery_codes } = await change(() => api.post('/api/two-factor', proof))
  setOn(true)
  $('codes-list').textContent = recovery_codes.join('\n')
  reveal('codes')
})

for (const id of ['setup-cancel', 'codes-done']) {
  $(id).onclick = () => {
    clearTwoFactor()
    $('two-factor-title').focus()
  }
}

$('two-factor-stop').onclick = () => {
  const text = 'Your password alone will log you in, and your recovery codes stop working.'
  confirmThen({ title: 'Turn off two-factor login?', text, verb: 'Turn off' }, async () => {
    await change(() => api.delete('/api/two-factor'))
    setOn(false)
    $('two-factor-title').focus()
    toast('Two-factor login is off.')
  })
}

// Asks for the password again, when the server wants a fresh one.
import { api, change } from './api.js'
import { $, onSubmit } from './page.js'

const dialog = $('password-dialog')

document.addEventListener('password-needed', ({ detail: answer }) => {
  dialog.returnValue = ''
  dialog.onclose = () => {
    $('password-form').reset()
    answer(dialog.returnValue === 'confirmed')
  }
  dialog.showModal()
})

onSubmit($('password-form'), async (fields) => {
  await change(() => api.post('/user/confirm-password', { password: fields.get('password') }))
  dialog.close('confirmed')
})

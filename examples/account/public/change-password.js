// Changes the password of the user who is logged in.
import { api, change } from './api.js'
import { loadDevices } from './devices.js'
import { $, onSubmit, reload, toast } from './page.js'

const dialog = $('change-dialog')

$('change-open').onclick = () => dialog.showModal()
dialog.onclose = () => $('change-form').reset()

onSubmit($('change-form'), async (fields) => {
  await change(() => api.put('/user/password', Object.fromEntries(fields)))
  dialog.close()
  toast('Password changed.')
  reload(loadDevices)
})

// Forms, messages and the dialog. Text is only ever set through textContent, so no name can become markup.
import { ApiError } from './api.js'

export const $ = (id) => document.getElementById(id)

export const fromTemplate = (id) => $(id).content.firstElementChild.cloneNode(true)

export function explain(error) {
  if (!(error instanceof ApiError)) return 'The server cannot be reached. Check your connection and try again.'
  return error.status >= 500 ? 'The server has a problem. Try again in a moment.' : error.message
}

let toastTimer

/** Shows for a few seconds, and screen readers say it. */
export function toast(message) {
  clearTimeout(toastTimer)
  $('toast').textContent = message
  toastTimer = setTimeout(() => $('toast').replaceChildren(), 4000)
}

/** A 401 has led to the login form already. A 423 is left only where the user closed the password dialog. */
const needsNoMessage = (error) => error.status === 401 || error.status === 423

/** Runs an action of the account page, and shows why if it fails. */
export async function attempt(action) {
  try {
    await action()
    $('problem').textContent = ''
  } catch (error) {
    if (needsNoMessage(error)) return
    $('problem').textContent = explain(error)
    $('problem').scrollIntoView({ block: 'nearest' })
  }
}

/** Submits once at a time, and puts each of the server's errors under its field. */
export function onSubmit(form, submit) {
  function showErrors(error) {
    for (const input of form.querySelectorAll('input[aria-describedby]')) {
      const message = error?.errors?.[input.name]?.[0]
      input.setAttribute('aria-invalid', Boolean(message))
      $(input.getAttribute('aria-describedby')).textContent = message ?? ''
    }
    const invalid = form.querySelector('[aria-invalid=true]')
    invalid?.focus()
    form.querySelector('.form-error').textContent = error && !invalid ? explain(error) : ''
  }

  // Not `disabled`, which would drop the keyboard's focus.
  const button = form.querySelector('[type=submit]')
  form.onreset = () => showErrors()
  form.onsubmit = async (event) => {
    event.preventDefault()
    if (button.hasAttribute('aria-disabled')) return
    button.setAttribute('aria-disabled', true)
    showErrors()
    try {
      await submit(new FormData(form))
    } catch (error) {
      if (!needsNoMessage(error)) showErrors(error)
    } finally {
      button.removeAttribute('aria-disabled')
    }
  }
}

/** Asks first, then runs the action. */
export function confirmThen({ title, text, verb }, action) {
  $('confirm-title').textContent = title
  $('confirm-text').textContent = text
  $('confirm-yes').textContent = verb
  $('confirm-yes').onclick = () => {
    $('confirm').close()
    attempt(action)
  }
  $('confirm').showModal()
}

for (const button of document.querySelectorAll('[data-cancel]')) button.onclick = () => button.closest('dialog').close()

for (const button of document.querySelectorAll('[data-copy]')) {
  button.onclick = async () => {
    const source = $(button.dataset.copy)
    try {
      await navigator.clipboard.writeText(source.textContent)
      toast('Copied to the clipboard.')
    } catch {
      getSelection().selectAllChildren(source)
      toast('The browser would not copy it. It is selected, so you can.')
    }
  }
}

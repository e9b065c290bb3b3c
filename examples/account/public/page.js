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

function showProblem(error, lead = '') {
  if (needsNoMessage(error)) return
  $('problem').textContent = lead + explain(error)
  $('problem').scrollIntoView({ block: 'nearest' })
}

let underWay = 0

/** Shows the bar at the top of the page for as long as the action lasts. */
export async function withProgress(action) {
  $('progress').hidden = ++underWay === 0
  try {
    return await action()
  } finally {
    $('progress').hidden = --underWay === 0
  }
}

/** Runs an action of the account page, and shows why if it fails. */
export function attempt(action) {
  $('problem').textContent = ''
  return withProgress(action).catch(showProblem)
}

/** Loads a list after a change. That has been made, whatever happens here, so no one waits for it. */
export function reload(loadList) {
  $('problem').textContent = ''
  withProgress(loadList).catch((error) => showProblem(error, 'Your change was made, but the list may be out of date. '))
}

/** The server puts these under `email`, though the password is as likely to be the cause. */
const isAboutNoField = (error) =>
  (error?.reason === 'bad_credentials' && 'email' in error.errors) || error?.status === 429

function showErrors(form, error) {
  for (const input of form.querySelectorAll('input[aria-describedby]')) {
    const message = isAboutNoField(error) ? undefined : error?.errors?.[input.name]?.[0]
    input.setAttribute('aria-invalid', Boolean(message))
    $(input.getAttribute('aria-describedby')).textContent = message ?? ''
  }
  const invalid = form.querySelector('[aria-invalid=true]')
  const toRetype = isAboutNoField(error) ? form.querySelector('[type=password]') : invalid
  toRetype?.focus()
  form.querySelector('.form-error').textContent = error && !invalid ? explain(error) : ''
}

/** What is typed while a form is on its way would be lost. Not `disabled` where the keyboard's focus may be. */
function setBusy(form, isBusy) {
  form.querySelector('[type=submit]').ariaDisabled = isBusy ? 'true' : null
  for (const field of form.querySelectorAll('input, select'))
    field[field.matches('select, [type=checkbox]') ? 'disabled' : 'readOnly'] = isBusy
}

/** Submits once at a time, and puts each of the server's errors under its field. A reset frees the form at once. */
export function onSubmit(form, submit) {
  let sent
  form.onreset = () => {
    sent = undefined
    setBusy(form, false)
    showErrors(form)
  }
  form.onsubmit = async (event) => {
    event.preventDefault()
    if (sent) return
    const fields = new FormData(form)
    sent = fields
    setBusy(form, true)
    showErrors(form)
    try {
      await withProgress(() => submit(fields))
    } catch (error) {
      const isLeft = sent !== fields || form.closest('dialog')?.open === false
      if (isLeft) showProblem(error, 'Your change may not have been saved. ')
      else if (!needsNoMessage(error)) showErrors(form, error)
    }
    if (sent !== fields) return
    sent = undefined
    setBusy(form, false)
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

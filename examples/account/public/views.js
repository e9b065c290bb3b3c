// Shows one of the page's views at a time.
import { $ } from './page.js'

export function show(view) {
  for (const main of document.querySelectorAll('main')) main.hidden = main.id !== view
  $('who').hidden = view !== 'account'
  $('problem').textContent = ''
  for (const dialog of document.querySelectorAll('dialog')) dialog.close()
  // No password or code stays behind in a view that was left. The login keeps its address for the next time.
  for (const form of document.querySelectorAll('main[hidden]:not(#login) form')) form.reset()
  $('password').value = ''
  const heading = $(view).querySelector('h1')
  document.title = `${heading.textContent} · Example Shop`
  const first = view !== 'account' && $(view).querySelector('input:enabled')
  ;(first || heading).focus()
}

for (const button of document.querySelectorAll('[data-show]')) button.onclick = () => show(button.dataset.show)

// What a page can try with the browser's cookies. A fetch gives the answer's text, or null if the page cannot see it.
const { api } = window.settings

// With a cookie domain, every subdomain can read this one.
const csrfToken = () => /XSRF-TOKEN=([^;]*)/.exec(document.cookie)?.[1] ?? 'unknown'
const fields = () => new URLSearchParams({ text: 'forged', _token: csrfToken() })

const send = (path, init) =>
  fetch(api + path, { credentials: 'include', ...init }).then(
    (response) => (response.type === 'opaque' ? null : response.text()),
    () => null,
  )

/** The answer opens in a frame or a window, and this page stays. */
function submit(path, parent, attributes) {
  const inputs = [...fields()].map(([name, value]) => `<input name="${name}" value="${value}">`).join('')
  parent(`<form method="post" action="${api + path}" ${attributes}>${inputs}</form>`)
}

function inPage(html) {
  document.body.insertAdjacentHTML('beforeend', html)
  document.body.lastElementChild.submit()
}

function inSandbox(html) {
  const frame = document.createElement('iframe')
  frame.sandbox = 'allow-forms allow-scripts allow-popups'
  frame.srcdoc = `${html}<script>document.forms[0].submit()</script>`
  document.body.append(frame)
}

window.client = {
  form: (path) => submit(path, inPage, 'target="_blank"'),
  formWithoutReferrer: (path) => submit(path, inPage, 'target="_blank" rel="noreferrer"'),
  sandboxedForm: (path) => submit(path, inSandbox, 'target="_blank"'),
  simpleFetch: (path) => send(path, { method: 'POST', body: fields() }),
  opaqueFetch: (path) => send(path, { method: 'POST', body: fields(), mode: 'no-cors', referrerPolicy: 'no-referrer' }),
  fetchWithToken: (path) => send(path, { method: 'POST', body: fields(), headers: { 'x-xsrf-token': csrfToken() } }),
  read: (path) => send(path),
}

'use client'
import { useActionState } from 'react'
import { logIn } from '../actions'

export default function Login() {
  const [message, action] = useActionState(logIn, '')

  return (
    <form action={action}>
      <label>
        E-mail <input name="email" type="email" autoComplete="username" required />
      </label>
      <label>
        Password <input name="password" type="password" autoComplete="current-password" required />
      </label>
      <button type="submit">Log in</button>
      {message && <p role="alert">{message}</p>}
    </form>
  )
}

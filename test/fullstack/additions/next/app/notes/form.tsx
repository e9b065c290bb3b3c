'use client'
import { useActionState } from 'react'
import { addNote } from './actions'

export function NoteForm() {
  const [message, action] = useActionState(addNote, '')
  return (
    <form action={action}>
      <input name="text" defaultValue="a note" />
      <button type="submit">Save</button>
      {message && <p role="alert">{message}</p>}
    </form>
  )
}

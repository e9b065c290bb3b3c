// Reads the JSON body of the app's own routes. What is wrong with it becomes a 422 with messages by field.
import type { Context } from 'hono'
import { bodyLimit } from 'hono/body-limit'
import { SanctumError } from 'sanctum-ts'
import * as v from 'valibot'

export const smallBody = bodyLimit({ maxSize: 4096 })

export const text = v.string('This field must be text.')

export const address = v.pipe(
  text,
  v.trim(),
  v.toLowerCase(),
  v.maxLength(254, 'This address is too long.'),
  v.rfcEmail('Enter an e-mail address.'),
)

export const newPassword = v.pipe(
  text,
  v.check((password) => password.trim().length >= 8, 'Use 8 characters or more.'),
  v.maxBytes(72, 'This password is too long.'), // bcrypt reads no further.
  v.excludes('\0', 'A password cannot hold a NUL character.'),
)

export async function fieldsOf<Fields extends v.ObjectEntries>(c: Context, fields: Fields) {
  const body: unknown = await c.req.json().catch(() => ({}))
  const result = v.safeParse(v.object(fields, 'This field is required.'), Object(body))
  if (result.success) return result.output
  const errors = v.flatten(result.issues).nested as Record<string, string[]>
  throw new SanctumError('invalid_input', result.issues[0].message, { errors })
}

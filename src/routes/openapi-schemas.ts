// The JSON of the built-in routes, as JSON Schema.

export type Schema = Record<string, unknown>

export const text: Schema = { type: 'string' }
export const flag: Schema = { type: 'boolean' }
export const listOf = (items: Schema): Schema => ({ type: 'array', items })
export const named = (name: keyof typeof SCHEMAS): Schema => ({ $ref: `#/components/schemas/${name}` })

export function object(required: Record<string, Schema>, optional: Record<string, Schema> = {}): Schema {
  return { type: 'object', required: Object.keys(required), properties: { ...required, ...optional } }
}

const textOrNull: Schema = { type: ['string', 'null'] }
const time: Schema = { type: ['string', 'null'], format: 'date-time' }
const id: Schema = { type: ['integer', 'string'], description: 'Text where it is no number, or too large for one.' }

export const SCHEMAS = {
  Refusal: object(
    { message: text, reason: { ...text, description: 'A stable code. Later releases may add new ones.' } },
    {
      errors: { type: 'object', additionalProperties: listOf(text), description: 'Messages by input field.' },
      hint: { ...text, description: 'With the debug option alone.' },
    },
  ),
  Token: object(
    {
      id,
      tokenable_type: text,
      tokenable_id: id,
      name: text,
      abilities: { type: ['array', 'null'], items: text },
      last_used_at: time,
      expires_at: time,
      created_at: time,
      updated_at: time,
    },
    { disabled: { const: true, description: 'Absent unless the token is disabled.' } },
  ),
  TokenPair: object({ token: text, refresh_token: text, expires_at: time }),
  Session: object(
    {
      id: text,
      current: flag,
      remember: flag,
      ip_address: textOrNull,
      user_agent: textOrNull,
      last_used_at: time,
      expires_at: time,
      created_at: time,
    },
    { impersonated: { const: true, description: 'Absent unless someone else acts as the user in it.' } },
  ),
}

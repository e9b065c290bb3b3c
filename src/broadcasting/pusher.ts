// The signatures of the Pusher Channels protocol, which Reverb and Soketi speak too.
import { createHash, createHmac } from 'node:crypto'
import * as v from 'valibot'
import { callback, type Parsed, text } from '../values/option.ts'
import { invalidField, type Refusal } from '../values/refusal.ts'

export const pusherOptions = {
  key: text,
  secret: text,
  encryptionKey: v.optional(v.pipe(text, v.regex(/^[A-Za-z0-9+/]{43}=$/, 'must be 32 bytes in base64'))),
  userData: v.optional(callback<(user: object) => object | Promise<object>>()),
}

export type Pusher = Parsed<typeof pusherOptions>

// A colon in either would let one signature pass for another.
export function checkSocketId(socketId: unknown): Refusal | undefined {
  if (typeof socketId === 'string' && /^\d{1,32}\.\d{1,32}$/.test(socketId)) return undefined
  return invalidField('socket_id', 'The socket id must be two numbers with a dot between them.')
}

export function checkChannelName(channel: unknown): Refusal | undefined {
  if (typeof channel === 'string' && /^[\w\-=@,.;]{1,200}$/.test(channel)) return undefined
  return invalidField('channel_name', 'The channel name must be 1 to 200 letters, digits or _ - = @ , . ;')
}

function sign({ key, secret }: Pusher, text: string): string {
  return `${key}:${createHmac('sha256', secret).update(text).digest('hex')}`
}

/** `member` is the JSON that a presence channel shows to the others. */
export function signChannel(pusher: Pusher, socketId: string, channel: string, member: string): object | Refusal {
  if (channel.startsWith('presence-'))
    return { auth: sign(pusher, `${socketId}:${channel}:${member}`), channel_data: member }
  const auth = sign(pusher, `${socketId}:${channel}`)
  if (!channel.startsWith('private-encrypted-')) return { auth }
  if (!pusher.encryptionKey) return invalidField('channel_name', 'Encrypted channels need broadcasting.encryptionKey.')
  const masterKey = Buffer.from(pusher.encryptionKey, 'base64')
  return { auth, shared_secret: createHash('sha256').update(channel).update(masterKey).digest('base64') }
}

export function signUser(pusher: Pusher, socketId: string, userData: string): object {
  return { auth: sign(pusher, `${socketId}::user::${userData}`), user_data: userData }
}

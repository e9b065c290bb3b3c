import { typeName } from '../owners/type-name.ts'
import { badOption } from '../values/option.ts'
import { Refusal } from '../values/refusal.ts'

/** The parameters of a channel pattern: `orders.{id}` gives `{ id: string }`. */
export type ChannelParams<Pattern extends string> = { [Name in ParamNames<Pattern>]: string }

type ParamNames<Pattern extends string> = Pattern extends `${string}{${infer Name}}${infer Rest}`
  ? Name | ParamNames<Rest>
  : never

type Asker = { ownerType: string; user: object }
export type Rule = (user: object, params: Record<string, string>, auth: Asker) => unknown

const KIND = /^(private-encrypted|private|presence)-/

export interface Channels {
  add(pattern: string, rule: Rule, ownerTypes: readonly string[]): void
  /** What the first matching rule says of the member, or true if it says only yes. */
  authorize(channel: string, auth: Asker): Promise<object | true | Refusal>
}

function compile(pattern: string): RegExp {
  const literal = typeof pattern === 'string' ? pattern.replace(/\{[A-Za-z_]\w*\}/g, 'x') : ''
  if (!/^[\w\-=@,.;]+$/.test(literal) || KIND.test(pattern) || pattern.includes('}{')) {
    throw badOption(`the channel pattern "${pattern}"`, 'must be like "orders.{id}", without "private-" or "presence-"')
  }
  return new RegExp(`^${pattern.replaceAll('.', '\\.').replace(/\{(\w+)\}/g, '(?<$1>[^.]+)')}$`)
}

export function createChannels(): Channels {
  const rules: { pattern: string; matcher: RegExp; rule: Rule; ownerTypes: readonly string[] }[] = []
  const denied = (hint: string): Refusal => new Refusal('channel_denied', hint)

  return {
    add: (pattern, rule, ownerTypes) => void rules.push({ pattern, matcher: compile(pattern), rule, ownerTypes }),
    async authorize(channel, auth) {
      const { ownerType, user } = auth
      if (!KIND.test(channel)) return denied(`"${channel}" is a public channel, and needs no signature.`)
      const name = channel.replace(KIND, '')
      const first = rules.find(({ matcher }) => matcher.test(name))
      if (!first) return denied(`No rule matches "${name}". Add one with sanctum.channel().`)
      const found = rules.find(({ pattern, ownerTypes }) => pattern === first.pattern && ownerTypes.includes(ownerType))
      if (!found) return denied(`No rule for "${name}" names the owner type ${typeName(ownerType)} in its owners.`)

      const verdict = await found.rule(user, { ...found.matcher.exec(name)?.groups }, auth)
      const isMember =
        typeof verdict === 'object' && verdict !== null && !(Array.isArray(verdict) && verdict.length === 0)
      return verdict === true || isMember ? verdict : denied(`The rule for "${found.pattern}" said no.`)
    },
  }
}

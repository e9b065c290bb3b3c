import { tracingChannel } from 'node:diagnostics_channel'
import { type Span, SpanStatusCode, trace } from '@opentelemetry/api'

type Message = Record<string, unknown>

const FIELDS = ['method', 'reason', 'credentialType', 'ownerType', 'store', 'operation']
const tracer = trace.getTracer('sanctum-ts')
const spans = new WeakMap<Message, Span>()

/** Gives a function that stops. */
export function traceSanctum(name: 'authenticate' | 'store' | 'password'): () => void {
  const channel = tracingChannel<unknown, Message>(`sanctum-ts:${name}`)
  const subscriber = {
    start(message: Message) {
      spans.set(message, tracer.startSpan(`sanctum.${name}`))
    },
    error(message: Message) {
      spans.get(message)?.setStatus({ code: SpanStatusCode.ERROR, message: String(message.error) })
    },
    asyncEnd(message: Message) {
      const span = spans.get(message)
      for (const field of FIELDS) if (message[field]) span?.setAttribute(`sanctum.${field}`, String(message[field]))
      span?.end()
    },
    end() {},
    asyncStart() {},
  }
  channel.subscribe(subscriber)
  return () => channel.unsubscribe(subscriber)
}

// What an operator can see.
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { inspect } from 'node:util'
import { context, SpanStatusCode, trace } from '@opentelemetry/api'
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks'
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base'
import { expect, onTestFinished, test, vi } from 'vitest'
import { createApp, HASH } from '../support/app.ts'
import { traceSanctum } from './telemetry.ts'

const NAMES = ['authenticate', 'store', 'password']

function listen() {
  const heard = Object.fromEntries(NAMES.map((name) => [name, []]))
  for (const name of NAMES) {
    const [channel, note] = [`tracing:sanctum-ts:${name}:asyncEnd`, (message) => heard[name].push(message)]
    subscribe(channel, note)
    onTestFinished(() => void unsubscribe(channel, note))
  }
  return heard
}

test('authentications, store calls and password checks are published, with no secret', async () => {
  const { sanctum, alice, browser, withToken } = createApp()
  const heard = listen()
  const { plainTextToken } = await sanctum.createToken(alice, 'ci')
  const spa = browser()
  await spa.logIn()
  await spa.post('/api/orders')
  await withToken('1|wrong')
  await sanctum.verifyToken(plainTextToken)

  const owner = { ownerType: 'App\\Models\\User', ownerId: '1' }
  expect(heard.authenticate).toEqual([
    { method: 'POST', credentialType: 'session', ...owner },
    { method: 'GET', reason: 'token_invalid' },
    { method: null, credentialType: 'token', ...owner },
  ])
  expect(heard.password).toEqual([{ operation: 'verify' }])
  expect(heard.store).toContainEqual({ store: 'tokens', operation: 'insert' })
  expect(heard.store).toContainEqual({ store: 'sessions', operation: 'findByIds' })
  const printed = inspect(heard, { depth: 9, showHidden: true, maxArrayLength: null })
  for (const secret of [plainTextToken.slice(2), HASH, alice.email]) expect(printed).not.toContain(secret)
  expect(printed).not.toMatch(/[0-9a-f]{64}/)
})

test("the manual's recipe makes OpenTelemetry spans under the request's own", async () => {
  const exporter = new InMemorySpanExporter()
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }))
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable())
  for (const stop of [...NAMES.map(traceSanctum), () => trace.disable(), () => context.disable()]) onTestFinished(stop)

  const { store, browser, withToken } = createApp()
  vi.spyOn(store.tokens, 'findByIds').mockRejectedValue(new Error('down'))
  const request = trace.getTracer('app').startSpan('request')
  await context.with(trace.setSpan(context.active(), request), async () => {
    await browser().logIn()
    await withToken('1|secret')
  })

  const spans = exporter.getFinishedSpans()
  expect(spans.map(({ name }) => name)).toContain('sanctum.password')
  expect(spans.slice(-2)).toMatchObject([
    {
      name: 'sanctum.store',
      attributes: { 'sanctum.store': 'tokens', 'sanctum.operation': 'findByIds' },
      status: { code: SpanStatusCode.ERROR },
    },
    {
      name: 'sanctum.authenticate',
      attributes: { 'sanctum.reason': 'store_unavailable' },
      parentSpanContext: request.spanContext(),
    },
  ])
})

test('health tells which store fails, how many calls hang, and how many writes wait', async () => {
  const { sanctum, store, alice, errors } = createApp({ storeTimeout: '10ms' })
  await sanctum.verifyToken((await sanctum.createToken(alice, 'ci')).plainTextToken)
  expect(await sanctum.health()).toEqual({ ok: true, failing: [], stalledCalls: 0, pendingWrites: 1 })
  let answer
  vi.spyOn(store.sessions, 'findByIds').mockReturnValueOnce(
    new Promise((resolve) => {
      answer = resolve
    }),
  )
  expect(await sanctum.health()).toEqual({ ok: false, failing: ['sessions'], stalledCalls: 1, pendingWrites: 1 })
  expect(errors).toHaveLength(1)
  answer([])
  await sanctum.close()
  expect(await sanctum.health()).toEqual({ ok: true, failing: [], stalledCalls: 0, pendingWrites: 0 })
})

test('a 503 has Retry-After, and its log line names the store and the operation', async () => {
  const { store, withToken, errors } = createApp()
  vi.spyOn(store.tokens, 'findByIds').mockRejectedValue(new Error('down'))
  const { status, headers } = await withToken('1|secret')
  expect([status, headers.get('retry-after')]).toEqual([503, '5'])
  expect(errors.map(({ message }) => message)).toEqual(['The store failed: down (in tokens.findByIds)'])
})

test('close() says how many writes it could not make', async () => {
  const { sanctum, store, alice, errors } = createApp({ scope: () => 'app' })
  vi.spyOn(store.tokens, 'touch').mockRejectedValue(new Error('read only'))
  for (const name of ['a', 'b']) await sanctum.verifyToken((await sanctum.createToken(alice, name)).plainTextToken)
  await sanctum.close()
  expect(errors.map(({ message }) => message)).toEqual([expect.stringMatching(/^close\(\) left 2 writes.*read only/)])
})

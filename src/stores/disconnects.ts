/**
 * A pg pool or a Redis client emits `error` when a connection drops, and with no listener that ends the process. Both
 * reconnect by themselves, and the calls that fail meanwhile are reported, so there is nothing more to do about it.
 */
export function surviveDisconnects(client: object): void {
  const emitter = client as { listenerCount?(event: string): number; on(event: string, listener: () => void): unknown }
  if (emitter.listenerCount?.('error') === 0) emitter.on('error', () => {})
}

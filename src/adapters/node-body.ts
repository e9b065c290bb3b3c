// Looks at the start of a Node request's body, and leaves all of it for the app.
import type { Readable } from 'node:stream'

/** The look that is under way. Two at once would put their bytes back in the wrong order. */
const looks = new WeakMap<Readable, Promise<void>>()

const isBeingRead = (body: Readable): boolean => body.listenerCount('data') + body.listenerCount('readable') > 0

/** A stream that runs empty emits `end`, and then takes nothing back. So the last byte always stays in it. */
async function* takeAndPutBack(body: Readable): AsyncGenerator<Uint8Array> {
  const taken: Buffer[] = []
  let seen = 0
  // One listener for the whole look. A new one is called at once while a byte waits, and that loop would block all I/O.
  let wake = (): void => {}
  const onChange = (): void => wake()
  body.on('readable', onChange).on('end', onChange).on('close', onChange)
  try {
    while (!body.destroyed && !body.readableEnded) {
      // Asking for more than is there gives null, or at the end of the body what is left.
      const bytes: Buffer | null = body.read(Math.max(body.readableLength, seen + 1))
      if (!bytes) {
        await new Promise<void>((resolve) => {
          wake = resolve
        })
        continue
      }
      body.unshift(bytes.subarray(-1))
      if (bytes.length <= seen) return
      taken.push(bytes.subarray(0, -1))
      yield bytes.subarray(seen)
      seen = 1
    }
  } finally {
    body.off('readable', onChange).off('end', onChange).off('close', onChange)
    if (!body.destroyed && !body.readableEnded && taken.length > 0) body.unshift(Buffer.concat(taken))
    // `new Response(req)` refuses a stream that was ever read from, and Node has no public way to undo that mark.
    Reflect.set(Object(Reflect.get(body, '_readableState')), 'dataEmitted', false)
  }
}

/** Gives nothing of a body that the app has begun to read. */
export async function* peek(body: Readable): AsyncGenerator<Uint8Array> {
  const earlier = looks.get(body)
  let finish = (): void => {}
  const look = new Promise<void>((resolve) => {
    finish = resolve
  })
  looks.set(body, look)
  try {
    await earlier
    if (!isBeingRead(body) && !body.readableDidRead && !body.readableEncoding) yield* takeAndPutBack(body)
  } finally {
    finish()
  }
}

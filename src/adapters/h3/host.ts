// What differs between h3 1 and h3 2, and how our headers get onto an event in both.
import type { RequestPipeline } from '../../http/pipeline.ts'
import { type AdapterRequest, merged } from '../../http/request.ts'

/** The headers that an event has collected for its answer. */
export type Staged = Pick<Headers, 'get' | 'set' | 'append' | 'delete' | 'getSetCookie'>

/** Brings our headers on the event up to date. `result` is what the handler gave, once it has. */
export type Writer = (result?: unknown) => void

export interface Host {
  request: AdapterRequest
  /** The context that Nitro has handed to this request from another one, if it has. */
  inherited: unknown
  writerFor(pipeline: RequestPipeline): Writer
}

/**
 * No step of ours is sure to be the last, so each one writes our headers, in the place of those that the step before
 * wrote. `fromResult` has the headers of a Response that the handler gave.
 */
export function stager(pipeline: RequestPipeline, staged: Staged): (fromResult?: Headers) => void {
  let ourCookies: string[] = []
  let ourCacheControl: string | undefined

  return (fromResult) => {
    if (staged.get('cache-control') === ourCacheControl) staged.delete('cache-control')
    const headers = pipeline.headers((name) => staged.get(name) ?? fromResult?.get(name), true)
    ourCacheControl = headers.findLast(([name]) => name === 'cache-control')?.[1]

    const theirCookies = staged.getSetCookie().filter((line) => !ourCookies.includes(line))
    ourCookies = headers.filter(([name]) => name === 'set-cookie').map(([, line]) => line)
    staged.delete('set-cookie')
    for (const line of [...theirCookies, ...ourCookies]) staged.append('set-cookie', line)

    for (const header of headers) {
      if (header[0] !== 'set-cookie') staged.set(header[0], merged(header, staged.get(header[0])))
    }
  }
}

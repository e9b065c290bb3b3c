// h3 2, as in Nitro 3. An event holds a Request, and the headers that h3 will add to the handler's result.
import { viewOf } from '../fetch-view.ts'
import { type Host, stager } from './host.ts'

export interface EventV2 {
  req: Request & { ip?: string }
  /** A status of 400 or more gets `errHeaders` alone. */
  res: { headers: Headers; errHeaders?: Headers }
  context: object
}

export const isV2 = (event: object): event is EventV2 => typeof Object(event).req?.headers?.get === 'function'

export function hostV2(event: EventV2): Host {
  return {
    request: viewOf(event.req, event, () => event.req.ip),
    inherited: event.context,
    writerFor(pipeline) {
      const { headers, errHeaders } = event.res
      const stages = [headers, errHeaders ?? []].flat().map((staged) => stager(pipeline, staged))
      return (result) => {
        const own: unknown = Object(result).headers
        const fromResult = typeof Object(own).get === 'function' ? (own as Headers) : undefined
        for (const stage of stages) stage(fromResult)
      }
    },
  }
}

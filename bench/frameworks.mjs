// Each framework is loaded only by the servers that use it, and has the same settings in all of them.

/** `define` adds the routes. The result is a listener for node:http. */
export const frameworks = {
  async hono(define) {
    const [{ Hono }, { getRequestListener }] = await Promise.all([import('hono'), import('@hono/node-server')])
    const app = new Hono()
    await define(app)
    return getRequestListener(app.fetch)
  },
  async express(define) {
    const app = (await import('express')).default().disable('etag').disable('x-powered-by')
    await define(app)
    return app
  },
  async fastify(define) {
    const app = (await import('fastify')).default()
    await define(app)
    await app.ready()
    return app.routing
  },
}

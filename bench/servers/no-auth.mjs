// The route alone, with no check. It answers with what our handler is given. With a database it first makes one query.
import { endOfTurn } from '../bursts.mjs'
import { frameworks } from '../frameworks.mjs'
import { userOf } from '../users.mjs'

export async function serve(db, { emptyMiddlewares = 0, isOneByOne }) {
  const user = userOf(1)
  const answer = (c) => c.json(user)
  const wait = db ? () => db.exec('select 1') : !isOneByOne && endOfTurn
  const handler = wait ? (c) => wait().then(() => answer(c)) : answer
  const listener = await frameworks.hono((app) => {
    for (let count = 0; count < emptyMiddlewares; count++) {
      app.use(async (_, next) => {
        await next()
      })
    }
    app.get('/api/user', handler)
  })
  return { listener }
}

// The route alone, with no check. It answers with what our handler is given. With a database it first makes one query.
import { frameworks } from '../frameworks.mjs'
import { userOf } from '../users.mjs'

let turn

/** The requests of one turn of the event loop go on together, as they do after a batched read. */
function endOfTurn() {
  turn ??= new Promise((resolve) =>
    setImmediate(() => {
      turn = undefined
      resolve()
    }),
  )
  return turn
}

export async function serve(db, { emptyMiddlewares = 0, isInBursts }) {
  const user = userOf(1)
  const answer = (c) => c.json(user)
  const wait = db ? () => db.exec('select 1') : isInBursts && endOfTurn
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

// express-session with Passport. Touch is off, so a request writes nothing.
import { createHmac } from 'node:crypto'
import connectPg from 'connect-pg-simple'
import session from 'express-session'
import passport from 'passport'
import { fill } from '../database.mjs'
import { frameworks } from '../frameworks.mjs'
import { eachUser, fromBrowser, SELECT_USER, secretOf, seedUsers, UNAUTHENTICATED, USERS } from '../users.mjs'

const SECRET = 'for the benchmark alone'

function storeOn(db) {
  if (db.dialect === 'postgres') {
    return new (connectPg(session))({ pool: db.handle, disableTouch: true, pruneSessionInterval: false })
  }
  // On SQLite it gets the least that a store can do: one prepared read.
  const find = db.reader(`select sess from session where sid = ? and expire > datetime('now')`)
  return Object.assign(new session.Store(), { get: (sid, done) => done(null, JSON.parse(find(sid)?.sess ?? 'null')) })
}

export async function serve(db) {
  const findUser = db.reader(SELECT_USER)
  passport.deserializeUser((id, done) => Promise.resolve(findUser(id)).then((user) => done(null, user ?? false), done))
  const listener = await frameworks.express((app) => {
    app.use(session({ store: storeOn(db), secret: SECRET, resave: false, saveUninitialized: false }))
    app.use(passport.session())
    app.get('/api/user', (req, res) => res.status(req.user ? 200 : 401).json(req.user ?? UNAUTHENTICATED))
  })
  return { listener }
}

export const seeds = {
  async sessions(db) {
    await seedUsers(db)
    await db.exec('create table session (sid varchar primary key, sess json not null, expire timestamp(6) not null)')
    const expire = new Date(Date.now() + 7 * 86_400_000).toISOString()
    await fill(db, 'session', USERS, (id) => {
      const sess = { cookie: { originalMaxAge: null, httpOnly: true, path: '/' }, passport: { user: id } }
      return { sid: secretOf(id, 32), sess: db.dialect === 'postgres' ? sess : JSON.stringify(sess), expire }
    })
    const sign = (sid) => `s:${sid}.${createHmac('sha256', SECRET).update(sid).digest('base64').replace(/=+$/, '')}`
    return eachUser((id) => fromBrowser(`connect.sid=${encodeURIComponent(sign(secretOf(id, 32)))}`))
  },
}

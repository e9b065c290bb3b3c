// An Express app that had Passport's sessions and JWTs, half way through the move.
import express, { type RequestHandler } from 'express'
import session from 'express-session'
import passport from 'passport'
import { ExtractJwt, Strategy } from 'passport-jwt'
import { createSanctum, memoryStore, type SessionGuard } from 'sanctum-ts'
import { sanctumExpress } from 'sanctum-ts/express'

export function createApp(users, secret: string) {
  passport.serializeUser((user, done) => done(null, user.id))
  const jwt = { secretOrKey: secret, jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken() }
  passport.use(new Strategy(jwt, ({ sub }, done) => done(null, users.find(sub) ?? false)))
  const store = memoryStore()

  const passportSession: SessionGuard = {
    cookieName: 'connect.sid',
    find({ raw }) {
      const { session } = raw as express.Request
      const ownerId = session?.passport?.user // what your serializeUser stores
      if (ownerId === undefined) return null
      return { ownerId, logout: () => new Promise((resolve) => session.destroy(resolve)) }
    },
  }

  const sanctum = createSanctum({
    store,
    users,
    passwords: { bcryptPrefix: '$2b$', cost: 10 },
    stateful: ['localhost:3000'],
    guards: [passportSession],
    routes: {
      login: true,
      mobileToken: { path: '/api/login', json: true, deviceName: 'app' },
    },
  })
  const guard = sanctumExpress(sanctum)

  const hasJwt = (req: express.Request) => /^Bearer [\w-]+\.[\w-]+\.[\w-]+$/i.test(req.headers.authorization ?? '')
  const byJwt = passport.authenticate('jwt', { session: false })
  const bySanctum = guard.auth()

  const authenticated: RequestHandler = (req, res, next) => {
    if (hasJwt(req)) return byJwt(req, res, next)
    bySanctum(req, res, (error) => {
      if (!error) req.user = guard.authOf(req).user
      next(error)
    })
  }

  const adminsOnly: RequestHandler = (req, res, next) => (req.user?.role === 'admin' ? next() : res.sendStatus(403))

  const app = express()
  app.use(session({ secret, resave: false, saveUninitialized: false }))
  app.use(guard.middleware())
  app.post('/api/reports', authenticated, adminsOnly, (req, res) => res.json({ name: req.user.name }))
  // The login that the app had, without its password check.
  app.post('/old-login', passport.initialize(), (req, res) => req.login(users.find('1'), () => res.end()))
  return { app, sanctum }
}

import { guard } from '../../node-guard.js'

export default guard.auth((_req, res, auth) => res.json({ name: auth.user.name }))

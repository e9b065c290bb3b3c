import { Outlet } from 'react-router'
import { guard } from './guard.server.js'

export const middleware = [guard.middleware((_args: { request: Request }, next: () => Promise<Response>) => next())]

export default Outlet

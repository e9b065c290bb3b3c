import { type NextRequest, NextResponse } from 'next/server'
import { guard } from '@/sanctum.config'

export const proxy = guard.proxy(async (request: NextRequest) => {
  if (!request.nextUrl.pathname.startsWith('/members')) return
  if (!(await guard.authenticate(request))) return NextResponse.redirect(new URL('/login', request.url))
})

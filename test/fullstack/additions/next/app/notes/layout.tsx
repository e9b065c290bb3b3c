import type { ReactNode } from 'react'
import { guard } from '@/sanctum.config'

export default async function Layout({ children }: { children: ReactNode }) {
  return <main title={(await guard.authenticate())?.user.name}>{children}</main>
}

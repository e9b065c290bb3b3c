'use client'

import { useEffect } from 'react'

export function Client() {
  useEffect(() => {
    import('../../pages/sanctum-client.js')
  }, [])
  return null
}

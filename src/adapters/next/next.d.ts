// As much of Next.js as we use. It is an optional peer, and too large to install for its types alone.

declare module 'next/headers.js' {
  export function headers(): Promise<Pick<Headers, 'get'>>
  export function cookies(): Promise<{
    getAll(): { name: string; value: string }[]
    set(cookie: { name: string; value: string }): unknown
    delete: unknown
  }>
}

declare module 'next/server.js' {
  export const NextResponse: { next(): Response }
}

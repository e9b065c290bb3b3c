import { expect, test } from 'vitest'
import { createApp } from '../support/app.ts'

const PEER = '10.0.0.9'

test.each([
  [
    'X-Real-IP',
    { clientAddress: 'X-Real-IP' },
    { 'x-real-ip': '192.0.2.1', 'x-forwarded-for': '192.0.2.66' },
    '192.0.2.1',
  ],
  ['Fly-Client-IP', { clientAddress: 'Fly-Client-IP' }, { 'fly-client-ip': '2001:db8::1' }, '2001:db8::1'],
  ["Fly's two entries", { trustProxy: 2 }, { 'x-forwarded-for': '192.0.2.66, 192.0.2.1, 66.241.124.1' }, '192.0.2.1'],
  [
    'the last entry of Forwarded',
    { clientAddress: 'Forwarded' },
    { forwarded: 'for=192.0.2.66, by=x;For="[2001:db8::1]:80"' },
    '2001:db8::1',
  ],
  [
    'Forwarded behind two proxies',
    { clientAddress: 'forwarded', trustProxy: 2 },
    { forwarded: 'for=192.0.2.66, for=192.0.2.1, for=10.0.0.1' },
    '192.0.2.1',
  ],
  [
    'a function',
    { clientAddress: (request) => request.address === PEER && request.header('x-who') },
    { 'x-who': '192.0.2.1' },
    '192.0.2.1',
  ],
  ['the peer, where the header is missing', { clientAddress: 'X-Real-IP' }, { 'x-forwarded-for': '192.0.2.66' }, PEER],
  ['the peer, where the header is no address', { clientAddress: 'Forwarded' }, { forwarded: 'for=unknown' }, PEER],
  ['the peer, where no header is named', {}, { 'x-real-ip': '192.0.2.66', forwarded: 'for=192.0.2.66' }, PEER],
])("the client's address is read from %s", async (_, options, headers, address) => {
  const { sanctum, browser } = createApp(options)
  const seen = []
  sanctum.on('refused', (event) => seen.push(event.address))
  await browser({ address: PEER }).get('/api/user', headers)
  expect(seen).toEqual([address])
})

test.each([
  ['Forwarded', { forwarded: 'proto=http, for=192.0.2.1;proto=https' }, true],
  ['Forwarded', { forwarded: 'proto=https, for=192.0.2.1;proto=http' }, false],
  ['X-Forwarded-Ssl', { 'x-forwarded-ssl': 'on' }, true],
  ['CF-Visitor', { 'cf-visitor': '{"scheme":"https"}' }, true],
  ['X-Scheme', { 'x-forwarded-proto': 'https' }, false],
  [() => 'https', {}, true],
])('with the clientScheme %s and the headers %j, cookies are Secure: %s', async (clientScheme, headers, isSecure) => {
  const { cookies } = await createApp({ clientScheme }).browser().get('/sanctum/csrf-cookie', headers)
  expect(cookies.map((line) => line.includes('; Secure'))).toEqual([isSecure, isSecure])
})

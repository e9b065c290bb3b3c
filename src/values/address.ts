import { isIP } from 'node:net'
import ipaddr from 'ipaddr.js'

/** The longest IPv6 address has 45 characters. The rest is room for a zone, such as `%eth0`. */
const MAX_LENGTH = 63

const parse = (address: string): ipaddr.IPv4 | ipaddr.IPv6 => ipaddr.process(address.replace(/%.*/, ''))

/** The IP address in a header's entry, which may have brackets or a port. Anything else gives undefined. */
export function addressIn(entry: unknown): string | undefined {
  if (typeof entry !== 'string') return undefined
  const address = /^\[(.*)\](?::\d+)?$/.exec(entry)?.[1] ?? /^([\d.]+):\d+$/.exec(entry)?.[1] ?? entry
  return address.length <= MAX_LENGTH && isIP(address) ? address : undefined
}

/** Who counts as one client: an IPv4 address, or an IPv6 /56, since one subscriber holds that many addresses. */
export function networkOf(address: string): string {
  if (!isIP(address)) return address
  const parsed = parse(address)
  return parsed.kind() === 'ipv4' ? parsed.toString() : `${parsed.toByteArray().slice(0, 7).join(':')}/56`
}

/** Whether only a machine in the same network can have this address. */
export function isInternal(address: string): boolean {
  return ['loopback', 'private', 'uniqueLocal', 'linkLocal', 'carrierGradeNat'].includes(parse(address).range())
}

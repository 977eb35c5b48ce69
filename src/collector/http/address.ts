import { isIPv4, isIPv6 } from 'node:net'

/** Takes a host name or an IP address, with or without the brackets of a URL. */
export function isLoopback(host: string): boolean {
  const name = host
    .toLowerCase()
    .replace(/^\[|\]$|\.$/g, '')
    .replace(/^::ffff:/, '')
  return name === '::1' || /(^|\.)localhost$/.test(name) || (isIPv4(name) && name.startsWith('127.'))
}

/** Each trusted proxy appends the address that it saw. Whatever stands before those is the sender's claim. */
export function clientAddress(
  peer: string,
  forwardedFor: string | undefined,
  trustedProxies: number,
): string {
  const hops = [...(forwardedFor?.split(',') ?? []), peer]
  const hop = (hops[Math.max(0, hops.length - 1 - trustedProxies)] ?? peer).trim()
  const address = hop.replace(/^\[(.*)\](:\d+)?$|^(?:::ffff:)?([\d.]+)(:\d+)?$/i, '$1$3')
  return isIPv4(address) || isIPv6(address) ? address : peer
}

/** One IPv6 subscriber holds a whole /64, so that is what counts as one sender. */
export function senderOf(address: string): string {
  if (!isIPv6(address)) return address
  // A zone may hold colons of its own.
  const [bare = ''] = address.split('%')
  const [head = [], tail = []] = bare.split('::').map((part) => (part ? part.split(':') : []))
  const groups = [...head, ...new Array<string>(8 - head.length - tail.length).fill('0'), ...tail]
  return groups
    .slice(0, 4)
    .map((group) => Number.parseInt(group, 16))
    .join(':')
}

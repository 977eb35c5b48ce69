import fc from 'fast-check'
import { expect, test } from 'vitest'
import { clientAddress, senderOf } from './address.js'

test.each([
  ['192.0.2.1, 192.0.2.2', 0, '192.0.2.9'],
  ['192.0.2.1, 192.0.2.2', 1, '192.0.2.2'],
  ['192.0.2.1:4711,192.0.2.2', 2, '192.0.2.1'],
  ['[2001:db8::1]:4711', 3, '2001:db8::1'],
  ['::ffff:192.0.2.1', 1, '192.0.2.1'],
  ['unknown', 1, '192.0.2.9'],
  [undefined, 1, '192.0.2.9'],
])('takes the client from %j behind %i proxies', (forwardedFor, proxies, expected) => {
  expect(clientAddress('192.0.2.9', forwardedFor, proxies)).toBe(expected)
})

test('counts an IPv6 /64 as one sender, however it is spelled', () => {
  expect(senderOf('2001:DB8::1')).toBe(senderOf('2001:0db8:0:0:a:b:c:d'))
  expect(senderOf('2001:db8::1')).not.toBe(senderOf('2001:db8::1:0:0:0:1'))
  expect(senderOf('2001:db8::1%a:b:c:d:e:f:g:h')).toBe(senderOf('2001:db8::1'))
  fc.assert(
    fc.property(fc.ipV6(), (address) => senderOf(address).split(':').length === 4),
    { seed: 8 },
  )
})

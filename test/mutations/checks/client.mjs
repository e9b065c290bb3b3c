// The client, when users follow each other on one device.
export default [
  {
    check: "a late logout leaves another login's tokens",
    file: 'client/client.ts',
    from: 'if (login === (await savedLogin()))',
    to: 'if (true)',
    test: ['client/bad-days', 'made in another tab'],
  },
  {
    check: 'no call is repeated as another user',
    file: 'client/transport.ts',
    from: 'loginOf(next) === loginOf(sent) ?',
    to: 'next ?',
    test: ['client/tokens', "neither undoes Bob's login"],
  },
  {
    check: 'no password follows a redirect',
    file: 'client/client.ts',
    from: "{ redirect: 'error' }",
    to: '{}',
    test: ['client/tokens', 'take no password along a redirect'],
  },
]

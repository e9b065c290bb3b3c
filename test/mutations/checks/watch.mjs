export default [
  {
    check: 'a look-up stands for a second',
    file: 'http/callers.ts',
    from: 'at - known.at < REUSE_FOR',
    to: 'true',
    test: ['accounts/watch', 'for a second at most'],
  },
  {
    check: 'a look-up ends with the answer',
    file: 'http/callers.ts',
    from: '!this.#context.hasAnswered &&',
    to: '',
    test: ['accounts/watch', 'not once the answer has begun'],
  },
  {
    check: 'a watch ends with its credential',
    file: 'owners/watch.ts',
    from: 'if (refusal) watcher.stop(toError(refusal))',
    to: '',
    test: ['accounts/watch', 'aborts once it is'],
  },
  {
    check: 'a watch ends in an outage',
    file: 'owners/watch.ts',
    from: '++watcher.failures === MAX_FAILURES',
    to: 'false',
    test: ['accounts/watch', 'an outage is passed over once'],
  },
  {
    check: "a watcher's own context",
    file: 'owners/watch.ts',
    from: 'inRequest(recheck)',
    to: 'recheck()',
    test: ['accounts/watch', 'context of its own request'],
  },
  {
    check: "the guest limit's key",
    file: 'http/guest-limit.ts',
    from: 'String(key).trim().toLowerCase()',
    to: 'String(key)',
    test: ['accounts/audit', 'counts a guest by address'],
  },
]

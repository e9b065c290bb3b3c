// What a stranger's body may cost.
export default [
  {
    check: "the limit on a form's chunks",
    file: 'http/browser/form-token.ts',
    from: '++count > MAX_CHUNKS',
    to: 'false',
    test: ['http/browser/forms', 'ends after 4,096 chunks'],
  },
]

// The command's tests run the build, which a mutation does not reach. These are the client and the reader of variables.
export default [
  {
    check: "the client's refusal of a URL outside baseUrl",
    file: 'client/client.ts',
    from: 'if (!href.startsWith(base()))',
    to: 'if (false)',
    test: ['client/tokens', 'go nowhere outside baseUrl'],
  },
  {
    check: "the client's repeat of a 423 only once the password is confirmed",
    file: 'client/client.ts',
    from: 'async () => options.onPasswordRequired?.()',
    to: 'async () => true',
    test: ['client/tokens', 'the user cancels'],
  },
  {
    check: 'a quoted APP_ENV counts as production',
    file: 'env/variables.ts',
    from: ': unquoted(text)',
    to: ': text',
    test: ['env/variables', 'quotes that Docker left'],
  },
  {
    check: 'a reference to a variable that is not set is refused',
    file: 'env/variables.ts',
    from: 'const value = known || (fallback ?? known)',
    to: "const value = known || (fallback ?? '')",
    test: ['env/variables', 'is refused with both names'],
  },
  {
    check: 'a stateful list that is false or empty lets no default origin in',
    file: 'env.ts',
    from: 'if (value === false || ',
    to: 'if (',
    test: ['env/variables', 'a stateful list that is false'],
  },
]

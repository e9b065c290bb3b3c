export default [
  {
    check: "the cookie's MAC",
    file: 'laravel/codec/encrypter.ts',
    from: "!sameSecret(hmac('sha256', key, iv + value), mac)",
    to: 'false',
    test: ['laravel/cookies', 'whose MAC alone is'],
  },
  {
    check: 'the length of a GCM tag',
    file: 'laravel/codec/encrypter.ts',
    from: 'authTagLength: 16',
    to: 'authTagLength: fromBase64(tag).length',
    test: ['laravel/cookies', 'whose tag alone is altered or cut short'],
  },
  {
    check: "the name inside Laravel's cookie",
    file: 'laravel/guard.ts',
    from: 'sameSecret(prefix, opened.prefix)',
    to: 'true',
    test: ['laravel/cookies', 'made for another name'],
  },
  {
    check: "Laravel's CSRF token",
    file: 'laravel/guard.ts',
    from: 'sameSecret(token, each)',
    to: 'true',
    test: ['laravel/guard', "is refused with another session's token"],
  },
]

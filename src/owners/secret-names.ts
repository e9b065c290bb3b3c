// The column names under which frameworks and auth libraries keep secrets, and the forms of a password hash.
import { passwordFieldsAmong, plainName } from '../contracts/owner-provider.ts'

const anyOf = (words: string): string => `(${words.split(' ').join('|')})`

const SECOND_FACTOR = anyOf(
  'twofactor twofactorauth twofa 2fa tfa mfa otp totp hotp google2fa authenticator appauthentication',
)
const SEED_OR_CODES = anyOf('secret secretkey seed key token code codes recoverycodes? backupcodes?')
const PURPOSE = anyOf(
  'api apiaccess access personalaccess refresh auth authentication bearer session remember rememberme login magiclink ' +
    'reset passwordreset resetpassword forgotpassword recovery confirmation verification verify emailverification ' +
    'emailverify emailconfirmation emailchange activation unlock invitation invite',
)
const OTHERS = anyOf(
  'apisecret secretkey privatekey securitystamp salt recoverycodes? backupcodes? otp userpass pin authkey ' +
    '(old|new|previous|legacy|temp|temporary|plain|initial|onetime)password',
)
/** What may follow a secret's name, as in `email_change_token_new` or `reset_token_hash`. */
const VARIANT = `${anyOf('hash hashed digest encrypted ciphertext value new old current previous')}*`

/** These three are for a name without its case style, such as `twofactorsecret`. */
const SECRET_NAME = new RegExp(
  `^(encrypted|hashed)?(${SECOND_FACTOR}${SEED_OR_CODES}|${PURPOSE}digest|${OTHERS})${VARIANT}$`,
)
const SECRET_ENDING = new RegExp(
  `${anyOf(
    'token secret apikey (access|refresh|api|auth)tokens password(hash|digest|salt|history) sms(code|otp) ' +
      '(activation|confirmation|verification|verify|reset|resetpassword|recovery|login|unlock)(code|key|otp)',
  )}${VARIANT}$`,
)
/** Tokens that let no one in, such as a device's address for notifications. */
const HARMLESS_ENDING = /(push|device|fcm|gcm|apns?|expo|notification|public)token$/

/** Such as `has_token`, `isSecret` or `price_per_token`, in words. */
const ABOUT_A_SECRET = /^(has|is)[_A-Z]|(_per_|Per)[tT]oken$/

export function isSecretName(name: string): boolean {
  const plain = plainName(name)
  if (SECRET_NAME.test(plain) || passwordFieldsAmong([name]).length > 0) return true
  return SECRET_ENDING.test(plain) && !HARMLESS_ENDING.test(plain) && !ABOUT_A_SECRET.test(name)
}

const WITH_DOLLARS = new RegExp(
  [
    // bcrypt and argon2, behind any label.
    String.raw`\$(2[abxy]\$\d\d|argon2(id|i|d))\$\S{20}`,
    // The forms of crypt(3), passlib, WordPress and Drupal.
    String.raw`^\s*U?\$[\w-]{1,20}[$,][\w$./+=,:-]{20}`,
    // Those of Django and Werkzeug.
    String.raw`^\s*(pbkdf2|scrypt|crypt|sha\d|md5)[\w:]{0,30}\$\S{13}`,
  ].join('|'),
)
/** The labels of Spring Security, LDAP and Dovecot, and how ASP.NET Identity's hashes start. */
const WITH_LABEL =
  /^(\{(noop|plain|ldap|s?md[45]|s?sha[\d-]*|(\w+-|[bs])?crypt|argon2\w*|pbkdf2[\w-]*)(@[\w.]+)?\}\S|AQAAAA[\w+/]{40})/i

const SHORTEST_HASH = 20
const LONGEST_HASH = 255

/** Every request puts its user's values to this test, so few of them get as far as a regular expression. */
function isHashText(text: string): boolean {
  const isLabelled = text[0] === '{' || (text[0] === 'A' && text[1] === 'Q')
  if (isLabelled && WITH_LABEL.test(text)) return true
  return text.length >= SHORTEST_HASH && text.includes('$') && WITH_DOLLARS.test(text)
}

/** A password hash, whatever its column is called: as text, as bytes, or at the head of a list of earlier ones. */
export function looksLikeHash(value: unknown): boolean {
  if (typeof value === 'string') return isHashText(value)
  if (typeof value !== 'object' || value === null) return false
  if (Array.isArray(value)) return typeof value[0] === 'string' && isHashText(value[0])
  const mayBeHash = value instanceof Uint8Array && value.length >= SHORTEST_HASH && value.length <= LONGEST_HASH
  return mayBeHash && isHashText(new TextDecoder().decode(value))
}

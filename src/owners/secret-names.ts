// The column names under which frameworks and auth libraries keep secrets.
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
  'apikey apisecret secretkey privatekey clientsecret securitystamp salt passwordsalt recoverycodes? backupcodes? ' +
    'resetcode passwordresetcode resetpasswordcode verificationcode otp',
)

const SIGNING = anyOf('api app client consumer shared signing token webhook')
const OAUTH_PROVIDER = anyOf(
  'oauth provider social apple azure bitbucket discord facebook github gitlab google linkedin microsoft slack twitter',
)

/** Another service's credential, such as `github_token`, `crm_refresh_token` or `webhook_secret`. */
const FOR_A_SERVICE = new RegExp(
  `^${OAUTH_PROVIDER}(id)?token$|.(accesstoken|refreshtoken|apitoken|apikey)$|${SIGNING}secret$`,
)

/** For a name without its case style, such as `twofactorsecret`. */
const SECRET_NAME = new RegExp(
  `^(encrypted|hashed)?(${SECOND_FACTOR}${SEED_OR_CODES}|${PURPOSE}(token|digest)|${OTHERS})(hash|digest|encrypted)?$`,
)

export function isSecretName(name: string): boolean {
  const plain = plainName(name)
  return SECRET_NAME.test(plain) || FOR_A_SERVICE.test(plain) || passwordFieldsAmong([name]).length > 0
}

/** A bcrypt, argon2 or similar hash, whatever its column is called. */
export function looksLikeHash(value: unknown): boolean {
  return (
    typeof value === 'string' && value[0] === '$' && /^\$(2[abxy]|argon2\w+|scrypt|pbkdf2[\w-]*)\$\S{20}/.test(value)
  )
}

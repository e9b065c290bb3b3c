// Laravel's half of the proof. Nothing that is written can let anyone in: the login is no user's, and the token's hash
// is of no secret.
import { TOKEN_MODEL } from '../../php.ts'

/** In the place of a user's id. */
export const NO_ONE = 'sanctum-doctor'

/** What one step of PHP gave, or why it failed. */
export type Tried<T> = (T & { error?: undefined }) | { error: string }

export interface SessionOrder {
  guard: string
  /** Of the session that Laravel is to write. */
  id: string
  /** The cookie of the session that it is to read. */
  cookie?: string
}

export interface TokenOrder {
  /** Of the token that Laravel is to write. */
  theirHash: string
  /** Of the one that it is to read. */
  ourHash: string
  ownerType: string
  ownerId: string
}

export interface Written {
  sessions: Tried<{ cookieName: string; cookie: string }>[]
  token: Tried<{ createdAt: number }>
}

export interface Read {
  sessions: Tried<{ owner: string | null }>[]
  token: Tried<{ createdAt: number | null }>
}

const PARTS = String.raw`${TOKEN_MODEL}
$try = function ($step) { try { return $step(); } catch (Throwable $error) { return ['error' => $error->getMessage()]; } };
$cookieName = config('session.cookie');
$prefix = fn () => Illuminate\Cookie\CookieValuePrefix::create($cookieName, $app['encrypter']->getKey());
// A copy, so that the app's guards do not look for the user.
$open = function ($id) use ($app) {
    $session = clone $app['session']->driver();
    $session->setExists(false);
    $session->setId($id);
    $session->start();
    return $session;
};
$order = $input['token'];`

export const WRITE = `${PARTS}
return [
    'sessions' => array_map(fn ($each) => $try(function () use ($app, $each, $open, $prefix, $cookieName) {
        $session = $open($each['id']);
        $session->put($app['auth']->guard($each['guard'])->getName(), '${NO_ONE}');
        $session->save();
        return ['cookieName' => $cookieName, 'cookie' => $app['encrypter']->encrypt($prefix().$each['id'], false)];
    }), $input['sessions']),
    'token' => $try(function () use ($tokens, $order) {
        $tokens->forceFill([
            'tokenable_type' => $order['ownerType'], 'tokenable_id' => $order['ownerId'],
            'name' => '${NO_ONE}', 'token' => $order['theirHash'], 'abilities' => [],
        ])->save();
        return ['createdAt' => time() * 1000];
    }),
];`

export const READ_AND_REMOVE = `${PARTS}
return [
    'sessions' => array_map(fn ($each) => $try(function () use ($app, $each, $open, $prefix) {
        try {
            $plain = isset($each['cookie']) ? $app['encrypter']->decrypt($each['cookie'], false) : '';
            if (strpos($plain, $prefix()) !== 0) return ['owner' => null];
            return ['owner' => $open(substr($plain, -40))->get($app['auth']->guard($each['guard'])->getName())];
        } finally {
            $app['session']->driver()->getHandler()->destroy($each['id']);
        }
    }), $input['sessions']),
    'token' => $try(function () use ($tokens, $order) {
        try {
            $found = $tokens->newQueryWithoutScopes()->where('token', $order['ourHash'])->first();
            return ['createdAt' => $found ? $found->created_at->getTimestamp() * 1000 : null];
        } finally {
            $hashes = [$order['ourHash'], $order['theirHash']];
            $tokens->getConnection()->table($tokens->getTable())->whereIn('token', $hashes)->delete();
        }
    }),
];`

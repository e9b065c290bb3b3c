// Asks a Laravel app itself, by running its PHP as artisan would.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { type Branch, SECTIONS } from '../env/config.ts'
import { snapshotOf } from '../laravel/env/snapshot.ts'

const TIMEOUT = 60_000

/** As the command got them. A config file may add Node's own, which would outrank Laravel's .env. */
export const INHERITED: NodeJS.ProcessEnv = { ...process.env }

/** The app may print things of its own. */
const MARK = '\n--sanctum-ts--'

/** Runs the body of a PHP function of `$app` and `$input` in the booted app, and gives what it returns. */
export type Php = <Result>(body: string, input?: object) => Promise<Result>

/** It goes in on standard input, so no file is left behind, and a container needs no mount. */
const script = (body: string, input: object): string => String.raw`<?php
try {
    require 'vendor/autoload.php';
    $app = require 'bootstrap/app.php';
    $app->make(Illuminate\Contracts\Console\Kernel::class)->bootstrap();
    $input = json_decode(base64_decode('${Buffer.from(JSON.stringify(input)).toString('base64')}'), true);
    $answer = ['result' => (function () use ($app, $input) { ${body} })()];
} catch (Throwable $error) {
    $answer = ['error' => $error->getMessage()];
}
echo '${MARK}', json_encode($answer, JSON_PARTIAL_OUTPUT_ON_ERROR | JSON_INVALID_UTF8_SUBSTITUTE), '${MARK}';
`

/** `command` is that of --php, such as `docker compose exec -T app php`. */
export function phpOf(folder: string | undefined, command: string | undefined): Php {
  const [program = 'php', ...words] = command?.split(/\s+/) ?? []
  return async (body, input = {}) => {
    if (!command && folder === undefined) throw new Error("The Laravel app's folder is not known.")
    const missing = ['vendor/autoload.php', 'bootstrap/app.php'].find((file) => !existsSync(join(folder ?? '', file)))
    if (!command && missing) throw new Error(`The Laravel app has no ${missing} here.`)

    const child = spawn(program, words, { cwd: folder, env: INHERITED, timeout: TIMEOUT })
    child.stdin.on('error', () => {}).end(script(body, input))
    const [output, errors] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]).catch(
      (error) => {
        throw new Error(`Cannot run ${program}: ${error.code === 'ENOENT' ? 'it is not installed' : error.message}.`)
      },
    )
    const [, json] = output.split(MARK)
    const said = (errors.trim() || output.trim()).split('\n')[0]?.slice(0, 300)
    const { result, error } = json ? JSON.parse(json) : { result: undefined, error: said || 'it gave no answer.' }
    if (error !== undefined) throw new Error(`Laravel's PHP failed: ${error}`)
    return result
  }
}

/** Sets `$tokens` to a model of the token table: Sanctum's, or a plain one where the app has no Sanctum. */
export const TOKEN_MODEL = String.raw`
$tokens = class_exists(Laravel\Sanctum\Sanctum::class)
    ? new Laravel\Sanctum\Sanctum::$personalAccessTokenModel
    : new class extends Illuminate\Database\Eloquent\Model {
        protected $table = 'personal_access_tokens';
        protected $casts = ['abilities' => 'json'];
    };`

const DESCRIBE = String.raw`${TOKEN_MODEL}
$tableOf = fn ($model) => $model->getConnection()->getTablePrefix().$model->getTable();
$isSet = fn ($class, $callback) => class_exists($class) && isset($class::$$callback);
$providers = [];
foreach (config('auth.providers', []) as $name => $provider) {
    $class = $provider['model'] ?? '';
    if (! is_subclass_of($class, Illuminate\Database\Eloquent\Model::class)) continue;
    $model = new $class;
    $key = method_exists($model, 'getAuthIdentifierName') ? $model->getAuthIdentifierName() : $model->getKeyName();
    // An enforced morph map throws for a model that it lacks.
    $alias = rescue(fn () => $model->getMorphClass(), null, false);
    $providers[$name] = ['morph_class' => $alias, 'table' => $tableOf($model), 'key' => $key];
}
return array_intersect_key($app['config']->all(), array_flip($input['sections'])) + ['code' => [
    'version' => $app->version(),
    'providers' => (object) $providers,
    'morph_map' => (object) Illuminate\Database\Eloquent\Relations\Relation::morphMap(),
    'token_table' => class_exists(Laravel\Sanctum\Sanctum::class) ? $tableOf($tokens) : null,
    'authenticateAccessTokensUsing' => $isSet('Laravel\Sanctum\Sanctum', 'accessTokenAuthenticationCallback'),
    'authenticateUsing' => $isSet('Laravel\Fortify\Fortify', 'authenticateUsingCallback'),
    'authenticateThrough' => $isSet('Laravel\Fortify\Fortify', 'authenticateThroughCallback'),
]];`

export async function takeSnapshot(php: Php): Promise<object> {
  return snapshotOf(await php<Branch>(DESCRIBE, { sections: [...SECTIONS, 'fortify-options'] }))
}

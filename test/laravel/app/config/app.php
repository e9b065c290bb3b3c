<?php

return [
    'name' => env('APP_NAME'),
    'env' => 'local',
    'debug' => true,
    'timezone' => env('APP_TIMEZONE', 'UTC'),
    'locale' => 'en',
    'key' => env('APP_KEY'),
    'cipher' => env('APP_CIPHER', 'AES-256-CBC'),
    'providers' => array_map(
        fn ($part) => "Illuminate\\{$part}ServiceProvider",
        [
            'Auth\Auth', 'Cache\Cache', 'Cookie\Cookie', 'Database\Database', 'Encryption\Encryption',
            'Filesystem\Filesystem', 'Hashing\Hash', 'Redis\Redis', 'Session\Session', 'View\View',
        ],
    ),
];

<?php

return [
    'default' => 'file',
    'deprecations' => 'null',
    'channels' => ['file' => ['driver' => 'single', 'path' => storage_path('laravel.log')]],
];

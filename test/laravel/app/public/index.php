<?php
// A small shop on Debian's Laravel packages. APP_FOLDER holds its .env, config/ and storage/.
// Run it with: APP_FOLDER=... php -S 127.0.0.1:PORT index.php

use Illuminate\Contracts\Debug\ExceptionHandler;
use Illuminate\Foundation\Application;
use Illuminate\Foundation\Exceptions\Handler;
use Illuminate\Http\Request;

require 'Illuminate/autoload.php';
require __DIR__.'/../classes.php';

$app = new Application(getenv('APP_FOLDER'));
$app->singleton(ExceptionHandler::class, Handler::class);
$app->booted(fn () => require __DIR__.'/../routes.php');

$kernel = $app->make(Shop\Kernel::class);
$request = Request::capture();
$response = $kernel->handle($request);
$response->send();
$kernel->terminate($request, $response);

<?php

use Illuminate\Http\Request;
use Illuminate\Support\Facades\Auth;
use Illuminate\Support\Facades\Hash;
use Illuminate\Support\Facades\Route;
use Shop\Product;
use Shop\User;

Route::middleware('web')->group(function () {
    Route::get('/sanctum/csrf-cookie', fn () => response()->noContent());

    // As with Fortify, no middleware records the password here.
    Route::post('/login', function (Request $request) {
        abort_unless(Auth::attempt($request->only('email', 'password'), $request->boolean('remember')), 422);
        $request->session()->regenerate();

        return ['two_factor' => false];
    });

    Route::post('/logout', function (Request $request) {
        Auth::logout();
        $request->session()->invalidate();
        $request->session()->regenerateToken();

        return response()->noContent();
    });

    // A logout that keeps the session.
    Route::post('/bare-logout', fn () => Auth::logout());

    // Reads the two attributes that Fortify's challenge reads.
    Route::post('/two-factor-challenge', function (Request $request) {
        $user = User::find(session('login.id'));
        abort_unless($user && Auth::guest() && $request->input('code') === '123456', 422);
        Auth::login($user, session()->pull('login.remember', false));
        session()->forget('login.id');
        session()->regenerate();

        return response()->noContent();
    });

    // The cart holds objects, binary text and, in `last`, a reference to one of those objects.
    Route::post('/cart', function (Request $request) {
        $product = new Product($request->input('name'), 0.1, "\x00\xff%41\";}");
        $request->session()->push('cart.products', $product);
        $request->session()->put('cart.last', $product);

        return response()->noContent();
    });

    Route::get('/cart', function (Request $request) {
        $products = $request->session()->get('cart.products', []);

        return [
            'products' => array_map(fn (Product $product) => $product->describe(), $products),
            'lastIsShared' => end($products) === $request->session()->get('cart.last'),
        ];
    });

    Route::middleware(['auth', 'auth.session'])->group(function () {
        Route::get('/api/user', fn (Request $request) => $request->user());
        Route::post('/api/orders', fn (Request $request) => ['owner' => $request->user()->name]);

        Route::post('/api/password', function (Request $request) {
            $request->user()->forceFill(['password' => Hash::make($request->input('password'))])->save();

            return response()->noContent();
        });

        Route::post('/api/confirm', fn (Request $request) => $request->session()->passwordConfirmed());
        Route::get('/api/confirmed', fn () => ['at' => session('auth.password_confirmed_at')]);

        // Has read its session, and writes it back only once the test has deleted the file.
        Route::get('/api/slow', function () {
            touch($file = storage_path('waiting'));
            while (file_exists($file)) {
                usleep(10_000);
                clearstatcache();
            }

            return response()->noContent();
        });
    });
});

Route::get('/version', fn () => ['version' => app()->version()]);
Route::post('/cast/{id}', fn (Request $request, $id) => User::findOrFail($id)->mergeCasts($request->input('casts')));

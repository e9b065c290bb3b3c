<script setup lang="ts">
import type { FetchError } from 'ofetch'

const message = ref('')

async function logIn({ target }: Event) {
  try {
    await $fetch('/api/login', { method: 'POST', body: new FormData(target as HTMLFormElement) })
    await navigateTo('/')
  } catch (error) {
    message.value = (error as FetchError).data?.message ?? 'The server cannot be reached.'
  }
}
</script>

<template>
  <form method="post" @submit.prevent="logIn">
    <label>E-mail <input name="email" type="email" autocomplete="username" required></label>
    <label>Password <input name="password" type="password" autocomplete="current-password" required></label>
    <button type="submit">Log in</button>
    <p v-if="message" role="alert">{{ message }}</p>
  </form>
</template>

<script setup lang="ts">
const { data, error } = await useFetch('/api/orders')
if (error.value?.statusCode === 401) await navigateTo('/login')

async function logOut() {
  await $fetch('/api/logout', { method: 'POST' })
  await navigateTo('/login')
}
</script>

<template>
  <form v-if="data" method="post" @submit.prevent="logOut">
    <h1>Hello, {{ data.customer }}</h1>
    <button type="submit">Log out</button>
  </form>
</template>

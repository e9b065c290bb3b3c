<script setup lang="ts">
const { data } = await useFetch('/api/form-token')
</script>

<template>
  <form method="post" action="/api/enter">
    <input type="hidden" name="_token" :value="data?.token">
    <input name="email" value="demo@example.com">
    <input name="password" value="password">
    <button type="submit">Enter</button>
  </form>
</template>

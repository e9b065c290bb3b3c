<script setup lang="ts">
const { data } = await useFetch('/api/orders')
</script>

<template>
  <b>{{ data?.customer ?? 'guest' }}</b>
</template>

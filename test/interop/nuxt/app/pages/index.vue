<script setup>
// biome-ignore-all lint/correctness/useHookAtTopLevel: these are Vue composables, not React hooks
const { user, login, logout } = useSanctumAuth()
const api = useSanctumClient()

onMounted(() => {
  window.client = {
    logIn: async (credentials) => void (await login(credentials)),
    logOut: logout,
    user: () => user.value && { ...user.value },
    read: () => api('/api/notes'),
    write: (text) => api('/api/notes', { method: 'POST', body: { text } }),
  }
})
</script>

<template>
  <h1>Hello, {{ user?.name ?? 'guest' }}</h1>
</template>

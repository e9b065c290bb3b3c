<script lang="ts">
let message = $state('')
</script>

<button type="button" onclick={async () => (message = await save())}>Save</button>
{#if message}
  <p role="alert">{message}</p>
{/if}

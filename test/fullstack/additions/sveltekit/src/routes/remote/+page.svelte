<script lang="ts">
import { save } from './notes.remote.ts'

let message = $state('')
</script>

<button type="button" onclick={async () => (message = await save())}>Save</button>
{#if message}
  <p role="alert">{message}</p>
{/if}

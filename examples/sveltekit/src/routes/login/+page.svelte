<script lang="ts">
import { enhance } from '$app/forms'

let { data, form } = $props()
</script>

<form method="post" use:enhance>
  <input type="hidden" name="_token" value={data.token}>
  <label>E-mail <input name="email" type="email" autocomplete="username" required></label>
  <label>Password <input name="password" type="password" autocomplete="current-password" required></label>
  <button type="submit">Log in</button>
  {#if form}
    <p role="alert">{form.message}</p>
  {/if}
</form>

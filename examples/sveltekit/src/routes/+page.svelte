<script lang="ts">
import { enhance } from '$app/forms'

let { data } = $props()
</script>

<form method="post" action="?/logout" use:enhance>
  <h1>Hello, {data.name}</h1>
  <input type="hidden" name="_token" value={data.token}>
  <button type="submit">Log out</button>
</form>

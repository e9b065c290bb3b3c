<script lang="ts">
let { data } = $props()
</script>

<form method="post">
  <input type="hidden" name="_token" value={data.token}>
  <input name="email" value="demo@example.com">
  <input name="password" value="password">
  <button type="submit">Enter</button>
</form>

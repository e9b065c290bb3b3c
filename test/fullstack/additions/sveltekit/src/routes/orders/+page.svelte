<script lang="ts">
let { data } = $props()
</script>

<b>{data.customer ?? 'guest'}</b>

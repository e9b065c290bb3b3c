<script lang="ts">
let { data } = $props()
</script>

<b>{data.name}</b>

<script>
export let data
</script>

<p>Hello, {data.name}</p>

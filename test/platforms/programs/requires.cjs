// requires.cjs ENTRY...: prints as JSON whether `require` and `import` give the same exports for each.
async function compare(entry) {
  const required = require(entry)
  const imported = Object.entries(await import(entry))
  return [entry, imported.length > 0 && imported.every(([name, value]) => required[name] === value)]
}

async function main() {
  const results = []
  for (const entry of process.argv.slice(2)) results.push(await compare(entry))
  console.log(JSON.stringify(Object.fromEntries(results)))
}

main()

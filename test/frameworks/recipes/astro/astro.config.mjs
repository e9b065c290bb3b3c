export default { output: 'server', vite: { server: { cors: false } } }

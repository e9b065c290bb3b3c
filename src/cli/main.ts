#!/usr/bin/env node
import { runCommand } from './program.ts'
import { flush, reserveStdout } from './terminal.ts'
import { closeBindings } from './workers.ts'

reserveStdout()
await runCommand(process.argv.slice(2))
await closeBindings()
await flush()
// The pools and timers of a config file are not ours to close, and would keep the process alive.
process.exit()

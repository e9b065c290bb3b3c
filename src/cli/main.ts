#!/usr/bin/env node
import { CommanderError } from 'commander'
import { explain, UsageError } from './failure.ts'
import { createProgram } from './program.ts'
import { flush, reserveStdout, tell } from './terminal.ts'
import { closeBindings } from './workers.ts'

reserveStdout()
try {
  await createProgram().parseAsync()
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2
  else {
    tell(`error: ${explain(error)}`)
    process.exitCode = error instanceof UsageError ? 2 : 1
  }
}
await closeBindings()
await flush()
// The pools and timers of a config file are not ours to close, and would keep the process alive.
process.exit()

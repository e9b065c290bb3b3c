import { chromium } from 'playwright-core'
import { findProgram } from './programs.ts'

// Without these, Chromium calls home at every start.
const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
]

/** The installed Chromium, headless and with an empty profile. Guard the suite with `lacks('chromium')`. */
export function launchChromium(extraArgs: string[] = []) {
  const executablePath = findProgram('chromium')
  if (!executablePath) throw new Error('chromium is not installed')
  return chromium.launch({ executablePath, args: [...QUIET, ...extraArgs] })
}

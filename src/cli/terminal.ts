// Results go to standard output, and all else to standard error. Text from outside never reaches either as an escape.
const { stdout, stderr } = process

let reservedWrite: typeof stdout.write | undefined

export const write = (text: string, done?: () => void): boolean =>
  reservedWrite ? reservedWrite(text, done) : stdout.write(text, done)

/** Control characters, line separators, and the marks that reorder text. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu

export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

const printableLines = (text: string): string => `${text.split('\n').map(printable).join('\n')}\n`

/** Sends what a config file logs to standard error, where it cannot end up in a captured token. */
export function reserveStdout(): void {
  reservedWrite = stdout.write.bind(stdout)
  stdout.write = stderr.write.bind(stderr)
  stdout.on('error', (error: NodeJS.ErrnoException) => {
    // A reader such as `head` may leave early.
    if (error.code === 'EPIPE') return
    tell(`error: cannot write the output: ${error.message}`)
    process.exit(1)
  })
}

export function print(...lines: string[]): void {
  write(lines.map((line) => `${printable(line)}\n`).join(''))
}

export function printJson(value: unknown): void {
  write(printableLines(JSON.stringify(value, null, 2)))
}

export function printTable(rows: string[][]): void {
  const cells = rows.map((row) => row.map(printable))
  const widths = cells.reduce<number[]>((most, row) => row.map((cell, at) => Math.max(cell.length, most[at] ?? 0)), [])
  const aligned = (row: string[]): string => row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join('  ')
  for (const row of cells) print(aligned(row).trimEnd())
}

export function tell(message: string): void {
  stderr.write(printableLines(message))
}

/** Rewrites one line, on a terminal only. An empty text clears it. */
export function showProgress(text: string): void {
  if (stderr.isTTY) stderr.write(`\r\x1b[K${text}`)
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count.toLocaleString('en-US')} ${count === 1 ? noun : plural}`
}

/** A pipe takes its data some time after the write. */
export async function flush(): Promise<void> {
  await new Promise<void>((resolve) => write('', () => setImmediate(resolve)))
  await new Promise((resolve) => stderr.write('', resolve))
}

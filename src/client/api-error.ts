/** An answer with a status outside 2xx. A network failure stays the TypeError that `fetch` throws. */
export class ApiError extends Error {
  /** Tells it from other errors where `instanceof` cannot. */
  override readonly name = 'ApiError'
  /** The HTTP status. */
  declare readonly status: number
  /** The server's stable code, such as `bad_credentials`. Laravel sends none. */
  declare readonly reason: string | undefined
  /** Messages by input field. Empty unless the input was refused. */
  declare readonly errors: Record<string, string[]>
  /** The whole answer: parsed if it was JSON, else its text. */
  declare readonly body: unknown

  /** The message, the reason and the errors are taken from `body`. */
  constructor(status: number, body?: unknown) {
    const { message, reason, errors } = Object(body)
    super(message || `HTTP ${status}`)
    this.status = status
    this.reason = reason
    this.errors = errors ?? {}
    this.body = body
  }
}

/** The parsed JSON, else the text, or undefined for an empty answer. */
export const read = async <T>(response: Response): Promise<T> => {
  let body: unknown = (await response.text()) || undefined
  try {
    if (body && /json/.test(response.headers.get('content-type') as string)) body = JSON.parse(body as string)
  } catch (error) {
    // The status of a broken error page says more than its syntax does.
    if (response.ok) throw error
  }
  if (!response.ok) throw new ApiError(response.status, body)
  return body as T
}

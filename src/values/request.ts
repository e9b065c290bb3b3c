/** The request, as the app's callbacks see it on every framework. */
export interface SanctumRequest {
  /** In upper case, such as `GET`. */
  readonly method: string
  /** Without the query. */
  readonly path: string
  /** The client's address, after `trustProxy` and `clientAddress`. */
  readonly address: string | null
  /** The framework's own request or context. */
  readonly raw: unknown
  /** The value of a header. The case of its name does not matter. */
  header(name: string): string | undefined
  /** The first value of a query parameter. */
  query(name: string): string | undefined
  /** The first cookie of this name, decoded. */
  cookie(name: string): string | undefined
}

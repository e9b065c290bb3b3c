/** The handle of an open database behind a wrapper that notes each statement in `sent`. */
export function counting({ engine, db }) {
  const sent = []
  const noting =
    (target, method, textOf) =>
    (...args) =>
      sent.push(textOf(...args)) && target[method](...args)
  const handles = {
    postgres: () => ({ connect() {}, query: noting(db, 'query', ({ text }) => text) }),
    mysql: () => ({ query: noting(db, 'query', ({ sql }) => sql), execute: noting(db, 'execute', ({ sql }) => sql) }),
    sqlite: () => ({
      exec() {},
      prepare(sql) {
        const statement = db.prepare(sql)
        return { all: noting(statement, 'all', () => sql), run: noting(statement, 'run', () => sql) }
      },
    }),
  }
  return { db: handles[engine](), sent }
}

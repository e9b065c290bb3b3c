// Answers that go out in a burst cost a server far less CPU time than answers that go out one by one, and a batched read
// has that effect too. So the open routes wait for the end of the turn, or a check would seem to cost nothing.
let turn

/** All requests of one turn of the event loop share the promise. */
export function endOfTurn() {
  turn ??= new Promise((resolve) =>
    setImmediate(() => {
      turn = undefined
      resolve()
    }),
  )
  return turn
}

// The first half of a double click may put something else under the pointer: Enable, a dialog's Revoke, the new
// token's Done. So the second half does nothing.
const MILLISECONDS = 500
const PIXELS = 30

let firstTap
let isSecondTap = false

// Browsers count the clicks of a mouse in `detail`. Not all count taps.
addEventListener('pointerdown', (event) => {
  if (event.pointerType === 'mouse') firstTap = undefined
  isSecondTap =
    firstTap !== undefined &&
    event.timeStamp - firstTap.timeStamp < MILLISECONDS &&
    Math.hypot(event.clientX - firstTap.clientX, event.clientY - firstTap.clientY) < PIXELS
  if (!isSecondTap) firstTap = event
})

function dropSecondHalf(event) {
  // The keyboard's clicks have a `detail` of 0.
  if (event.detail === 0 || (event.detail === 1 && !isSecondTap)) return
  event.preventDefault()
  event.stopPropagation()
}

addEventListener('click', dropSecondHalf, { capture: true })

// A click that was aimed at one control must not land on another that has just taken its place.

import { listen } from "./listen.js";

const SETTLE_MS = 800;

/**
 * Return a function that runs a redraw, and briefly blocks clicks on a button that the redraw put
 * under the pointer in place of another. `onMiss` runs instead of such a click.
 */
export function guardPointer({ signal, onMiss }) {
  let point = null;
  let newcomer = null;
  let until = 0;
  const pointedAt = () => point && document.elementFromPoint(...point)?.closest("button");

  function onMove(event) {
    point = [event.clientX, event.clientY];
  }

  function onClick(event) {
    const byPointer = event.detail > 0;
    if (!byPointer || performance.now() > until || !newcomer.contains(event.target)) return;
    event.preventDefault();
    event.stopPropagation();
    onMiss();
  }

  listen(window, "pointermove", onMove, signal);
  listen(window, "click", onClick, signal, { capture: true });
  return (redraw) => {
    const before = pointedAt();
    redraw();
    const after = pointedAt();
    if (before && after && after !== before) {
      [newcomer, until] = [after, performance.now() + SETTLE_MS];
    }
  };
}

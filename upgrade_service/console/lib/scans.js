// Finds the passenger of a scanned boarding pass.

import { flightPath, get, post, Refusal, Unreachable } from "./api.js";
import { h, render } from "./dom.js";
import { calendarDay } from "./format.js";
import { closeDialogs } from "./keyboard.js";

const FAULTS = { 422: "it is not a boarding pass" };

let latest = 0;

/**
 * Find a barcode's passenger and call `show({ flight, passenger })`, unless a later scan comes
 * first. If another flight is `onScreen`, they may be at the wrong gate, so the agent decides.
 */
export async function lookUp(barcode, onScreen, show) {
  // Whoever is on the screen is not who stands at the desk, so no key may act on them now.
  closeDialogs();
  showScanNotice(null);
  const turn = ++latest;
  try {
    const found = await post("/v1/scans", { barcode, flight: onScreen });
    const other = onScreen && found.flight !== onScreen && (await get(flightPath(found.flight)));
    if (turn !== latest) return;
    if (other) {
      const go = h(
        "button",
        { type: "button", onclick: () => show(found) },
        `Go to ${other.number}`,
      );
      showScanNotice(`This pass is for ${described(other, onScreen)}.`, go);
    } else show(found);
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof Unreachable)) throw error;
    const why =
      error instanceof Refusal ? (FAULTS[error.status] ?? error.message) : "no answer came";
    if (turn === latest) showScanNotice(`That scan opened nobody: ${why}.`);
  }
}

/** Name a flight by number and gate, and by origin and date where the one `onScreen` differs. */
function described({ id, number, gate, origin }, onScreen) {
  const [date] = id.match(/\d{4}-\d\d-\d\d/);
  return [
    number,
    gate && `, gate ${gate}`,
    !onScreen.endsWith(origin) && `, from ${origin}`,
    !onScreen.includes(date) && `, on ${calendarDay(date)}`,
  ]
    .filter(Boolean)
    .join("");
}

/** Show a notice about a scan, with an optional button. Null removes the notice. */
export function showScanNotice(text, offer) {
  const dismiss = h("button", { type: "button", onclick: () => showScanNotice(null) }, "Dismiss");
  const notice = text && h("p.notice.bad", {}, h("span", {}, text), offer, dismiss);
  render(document.getElementById("scan"), notice);
}

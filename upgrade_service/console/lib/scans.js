// From a barcode to its passenger.

import { post, Refusal, Unreachable } from "./api.js";
import { h, render } from "./dom.js";

const FAULTS = { 422: "it is not a boarding pass" };

let latest = null;

/** Gives `{ flight, passenger }`, or null if it failed, as the page then says, or is overtaken. */
export async function lookUp(barcode, flight) {
  // Whoever is on the screen is not who stands at the desk, so no key may act on them now.
  for (const dialog of document.querySelectorAll("dialog[open]")) dialog.close();
  sayOfScan(null);
  const reply = post("/v1/scans", { barcode, flight });
  latest = reply;
  try {
    const found = await reply;
    return latest === reply ? found : null;
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof Unreachable)) throw error;
    const why =
      error instanceof Refusal ? (FAULTS[error.status] ?? error.message) : "no answer came";
    if (latest === reply) sayOfScan(`That scan opened nobody: ${why}.`);
    return null;
  }
}

export function sayOfScan(text) {
  const dismiss = h("button", { type: "button", onclick: () => sayOfScan(null) }, "Dismiss");
  render(document.getElementById("scan"), text && h("p.notice.bad", {}, text, dismiss));
}

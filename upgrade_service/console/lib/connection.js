// Whether what is on the screen is current.

import { h, render } from "./dom.js";
import { clock } from "./format.js";
import { now } from "./session.js";

export const RETRY_MS = 1000;

const failing = new Set();

export const isConnected = () => failing.size === 0;

/** Each source of data reports for itself, and the page is live while all of them work. */
export function report(source, works) {
  const before = isConnected();
  if (works) failing.delete(source);
  else failing.add(source);
  if (isConnected() === before) return;
  const since = `Connection lost at ${clock(now())}. `;
  render(
    document.getElementById("connection"),
    !isConnected() &&
      h("p.lost", {}, h("strong", {}, since), "What you see may be out of date. Trying again…"),
  );
  dispatchEvent(new Event("connection"));
}

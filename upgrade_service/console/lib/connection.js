// Tracks whether the page's data is current, and shows a banner while it is not.

import { Intercepted, Unreachable } from "./api.js";
import { h, render } from "./dom.js";
import { clock } from "./format.js";
import { now } from "./session.js";

export const RETRY_MS = 1000;

const failing = new Set();
let since = "";
let cause = "";

export const isConnected = () => failing.size === 0;

/** Record whether one source of data works, and update the banner. All must work for "Live". */
export function report(source, works, error) {
  const [before, known] = [isConnected(), cause];
  const isOurs = !works && error && !(error instanceof Unreachable);
  if (works) failing.delete(source);
  else failing.add(source);
  if (isConnected()) cause = "";
  else if (error instanceof Intercepted) cause = `${error.message} `;
  else if (isOurs) cause = `Reload it, and tell your administrator if this lasts (${error}). `;
  if (isConnected() === before && cause === known) return;
  if (before) since = clock(now());
  const headline = isOurs ? "This page met an error of its own" : "Connection lost";
  render(
    document.getElementById("connection"),
    !isConnected() &&
      h(
        "p.lost",
        {},
        h("strong", {}, `${headline} at ${since}. `),
        cause,
        "What you see may be out of date. Trying again…",
      ),
  );
  dispatchEvent(new Event("connection"));
}

// Warns before a sign-in ends, so that it does not end in the middle of boarding.

import { h, render } from "./dom.js";
import { count } from "./format.js";
import { beginSignIn } from "./provider.js";
import { storedTokens, timeLeft } from "./session.js";

const WARN_MINUTES = 5;
const CHECK_MS = 10_000;

export function watchExpiry() {
  setInterval(drawExpiry, CHECK_MS);
  addEventListener("renewed", drawExpiry);
  addEventListener("unrenewed", drawExpiry);
}

export function drawExpiry() {
  const minutes = Math.max(1, Math.ceil(timeLeft() / 60_000));
  render(document.getElementById("expiry"), minutes <= WARN_MINUTES && warning(minutes));
}

function warning(minutes) {
  const ends = `Your sign-in ends within ${count(minutes, "minute")}`;
  const { refresh, provider } = storedTokens() ?? {};
  // Sending the agent to a provider that is down would only lose them this page.
  if (refresh) return h("p.notice.warn", {}, `${ends}, unless the sign-in provider answers again.`);
  const onclick = () => beginSignIn(provider);
  const again = provider && h("button", { type: "button", onclick }, "Sign in again");
  return h("p.notice.warn", {}, `${ends}.`, again);
}

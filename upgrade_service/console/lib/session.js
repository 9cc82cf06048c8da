// Who is signed in. The key, or the provider's tokens, live in this tab's session storage.

import { decoded } from "./format.js";

const ALLOWED = {
  read: ["gate", "booking", "ops"],
  clear: ["gate"],
  edit: ["gate", "booking"],
  audit: ["ops"],
};

let caller = null;
let clockOffset = 0;

export const storedKey = () => sessionStorage.getItem("key");
export const storedTokens = () => JSON.parse(sessionStorage.getItem("tokens"));
export const whoAmI = () => caller;
/** Return whether the user's role allows "read", "clear", "edit" or "audit". */
export const may = (act) => ["admin", ...ALLOWED[act]].includes(caller?.role);

/** Return the token or key to send to the service. */
export const credential = () => storedTokens()?.access ?? storedKey();

/** Store the key in `#key=SECRET` or `#/page&key=SECRET`, and remove it from the history. */
export function takeKeyFromAddress() {
  const found = location.hash.match(/^#(?:(.*?)&)?key=(.*)$/);
  if (!found) return;
  history.replaceState(null, "", `#${found[1] ?? "/"}`);
  storeKey(decoded(found[2]));
}

export function storeKey(key) {
  signOut();
  // A header cannot carry other characters, and no real key has them.
  sessionStorage.setItem("key", key.trim().replace(/[^!-~]/g, "?"));
}

export function storeTokens(tokens) {
  sessionStorage.removeItem("key");
  sessionStorage.setItem("tokens", JSON.stringify(tokens));
}

/** Remember the user and the service's time, from the reply of `/v1/me`. */
export function signIn(me) {
  caller = me;
  clockOffset = Date.parse(me.now) - Date.now();
}

export function signOut() {
  caller = null;
  sessionStorage.removeItem("key");
  sessionStorage.removeItem("tokens");
}

/** Return the service's time, since a terminal's clock may be hours out. */
export const now = () => new Date(Date.now() + clockOffset);

/** Return the milliseconds until the sign-in ends: infinite for a key, or while renewals work. */
export function timeLeft() {
  const { refresh, unrenewed, endsAt } = storedTokens() ?? {};
  if (!caller?.expires_at || (refresh && !unrenewed)) return Number.POSITIVE_INFINITY;
  return endsAt ? endsAt - Date.now() : Date.parse(caller.expires_at) - now();
}

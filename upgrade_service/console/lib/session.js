// Who is signed in. The key lives in this tab's session storage and travels only in a header.

import { decoded } from "./format.js";

const ALLOWED = {
  read: ["gate", "booking", "ops"],
  clear: ["gate"],
  edit: ["gate", "booking"],
};

let caller = null;
let clockOffset = 0;
let lastStamp = 0;

export const storedKey = () => sessionStorage.getItem("key");
export const whoAmI = () => caller;
export const may = (act) => ["admin", ...ALLOWED[act]].includes(caller?.role);

export const hasCredential = () => Boolean(storedKey());

/** A link may end in `#key=SECRET` or `#/page&key=SECRET`. The history keeps neither. */
export function takeKeyFromAddress() {
  const found = location.hash.match(/^#(?:(.*?)&)?key=(.*)$/);
  if (!found) return;
  history.replaceState(null, "", `#${found[1] ?? "/"}`);
  storeKey(decoded(found[2]));
}

export function storeKey(key) {
  caller = null;
  // A header cannot carry other characters, and no real key has them.
  sessionStorage.setItem("key", key.trim().replace(/[^!-~]/g, "?"));
}

/** Takes the reply of `/v1/me`. */
export function signIn(me) {
  caller = me;
  clockOffset = Date.parse(me.now) - Date.now();
}

export function signOut() {
  caller = null;
  sessionStorage.removeItem("key");
}

/** The service's time, since a terminal's clock may be hours out. */
export const now = () => new Date(Date.now() + clockOffset);

/** A time for an event. Of two events made here, the second always wins. */
export function stamp() {
  lastStamp = Math.max(lastStamp + 1, now().getTime());
  return new Date(lastStamp).toISOString();
}

/** `crypto.randomUUID` is missing on plain HTTP. */
export function uniqueId() {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

// Signs in, and shows the page that the address names.

import { get, Refusal, Unreachable } from "./lib/api.js";
import { isConnected, report } from "./lib/connection.js";
import { h, render } from "./lib/dom.js";
import { drawExpiry, watchExpiry } from "./lib/expiry.js";
import { capital, decoded } from "./lib/format.js";
import { watchKeyboard } from "./lib/keyboard.js";
import { finishSignIn, keepRenewing, SignInFailed, signOutEverywhere } from "./lib/provider.js";
import { lookUp, showScanNotice } from "./lib/scans.js";
import {
  credential,
  may,
  signIn,
  signOut,
  storedTokens,
  takeKeyFromAddress,
  whoAmI,
} from "./lib/session.js";
import { showBoard, showBoardChooser } from "./pages/board.js";
import { showDepartures } from "./pages/departures.js";
import { showFlight } from "./pages/flight.js";
import { showOps } from "./pages/ops.js";
import { showSignIn } from "./pages/sign-in.js";

const main = document.getElementById("page");
let visit = new AbortController();
let flightPage = null;

/** Show the page that the address names, or the sign-in form with the message `trouble`. */
async function navigate(trouble) {
  takeKeyFromAddress();
  visit.abort();
  flightPage = null;
  showScanNotice(null);
  visit = new AbortController();
  const { signal } = visit;
  const denial = await identify(signal);
  if (signal.aborted) return;

  const [, name = "", id, ...rest] = decoded(location.hash).split("/");
  const gate = rest.filter(Boolean).join("/");
  const board = name === "gate" ? gate && { airport: id, gate } : name === "board" && id;
  // Each visit has its own root, so a late reply to an earlier one changes nothing on screen.
  const root = h("div.page");
  main.replaceChildren(root);
  main.focus();
  document.body.classList.toggle("display", Boolean(whoAmI() && board));
  document.body.classList.toggle("one-screen", may("read") && name === "flights" && Boolean(id));
  drawBar();
  drawExpiry();
  if (!whoAmI()) {
    showSignIn(root, { trouble: trouble ?? denial, onSignIn: navigate, onSignOut: leave, signal });
  } else if (board) showBoard(root, board, signal);
  else if (!may("read")) showBoardChooser(root);
  else if (name === "flights" && id) flightPage = showFlight(root, id, signal);
  else if (name.split("?")[0] === "ops") showOps(root, signal);
  else showDepartures(root, signal);
}

/**
 * Sign in with the stored key or token, retrying until the service answers. Return a message if it
 * has no access.
 */
async function identify(signal) {
  while (credential() && !whoAmI() && !signal.aborted) {
    try {
      signIn(await get("/v1/me"));
    } catch (error) {
      if (!(error instanceof Refusal || error instanceof Unreachable)) throw error;
      // An unattended gate display must come back by itself, so only a refusal ends the asking.
      report(identify, error instanceof Refusal, error);
      if (error instanceof Refusal && error.status !== 401) return capital(error.message);
      await new Promise((resolve) => setTimeout(resolve, 1000));
    }
  }
  report(identify, true);
}

function onScan(barcode) {
  if (!whoAmI()) showScanNotice("Sign in, and then scan that again.");
  else if (may("read")) lookUp(barcode, flightPage?.id, showPassenger);
}

async function showPassenger({ flight, passenger }) {
  if (flight !== flightPage?.id) {
    history.pushState(null, "", `#/flights/${flight}`);
    await navigate();
  }
  if (flight === flightPage?.id) flightPage.open(passenger);
}

/** Sign out, and show the sign-in form. */
function leave() {
  signOutEverywhere();
  navigate();
}

function onCredentialRefused({ detail }) {
  let trouble = "The service does not know that key.";
  if (storedTokens()) {
    trouble = whoAmI()
      ? "Your sign-in ended and could not be renewed. Sign in again to return to this page."
      : `The service did not accept your sign-in: ${detail}`;
  }
  signOut();
  navigate(trouble);
}

/**
 * Finish a single sign-on, if the provider has just redirected here. Return any error's message.
 */
async function returnFromProvider() {
  try {
    await finishSignIn();
  } catch (error) {
    if (!(error instanceof SignInFailed)) throw error;
    return error.message;
  }
}

function drawBar() {
  const me = whoAmI();
  const onOps = location.hash.startsWith("#/ops");
  const link = (href, text, current) => h("a", { href, "aria-current": current && "page" }, text);
  const bar = document.getElementById("bar");
  bar.classList.toggle("with-pages", may("read"));
  render(
    bar,
    h("span.brand", {}, h("img", { src: "console/icon.svg", alt: "" }), "Upgrades"),
    me &&
      may("read") &&
      h(
        "nav",
        { "aria-label": "Pages" },
        link("#/", "Departures", !onOps),
        link("#/ops", "Ops", onOps),
        link("docs", "API", false),
      ),
    me &&
      h(
        "div.caller",
        {},
        isConnected() ? h("span.live", {}, "Live") : h("span.offline", {}, "Offline"),
        h("span.who", {}, me.name === me.role ? me.name : `${me.name} (${me.role})`),
        me.stations && h("span.stations", {}, me.stations.join(", ")),
        h("button", { type: "button", onclick: leave }, "Sign out"),
      ),
  );
}

addEventListener("hashchange", () => navigate());
addEventListener("credentialrefused", onCredentialRefused);
addEventListener("connection", drawBar);
watchKeyboard({ onScan });
returnFromProvider().then((trouble) => {
  navigate(trouble);
  keepRenewing();
  watchExpiry();
});

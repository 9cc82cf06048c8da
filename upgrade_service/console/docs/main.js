// The API reference, drawn from `/openapi.json`.

import { addressOf, fetchSignedIn } from "../lib/api.js";
import { field, h, render } from "../lib/dom.js";
import { watchKeyboard } from "../lib/keyboard.js";
import { keepRenewing } from "../lib/provider.js";
import { storedKey, storedTokens } from "../lib/session.js";
import { operation, prose } from "./operation.js";

const NOTICE_MS = 4000;

const key = h("input", { type: "password", autocomplete: "off" });
key.value = storedKey() ?? "";
if (storedTokens()) key.placeholder = "Empty: your own sign-in";

/** Send a request with the key in the page's field, or else as the signed-in user. */
function request(path, options) {
  if (storedTokens() && !key.value) return fetchSignedIn(path, options);
  const headers = { ...options.headers, authorization: `Bearer ${key.value}` };
  return fetch(addressOf(path), { ...options, headers });
}

function onScan() {
  const notice = document.getElementById("scan");
  render(notice, h("p.notice.warn", {}, "A scan does nothing on this page."));
  setTimeout(render, NOTICE_MS, notice);
}

// Unwatched, a scan's Enter would press whichever "Send for real" has the focus.
watchKeyboard({ onScan });
keepRenewing();

fetch("openapi.json")
  .then((reply) => reply.json())
  .then(draw);

function draw(spec) {
  const groups = new Map();
  for (const [path, methods] of Object.entries(spec.paths)) {
    for (const [method, described] of Object.entries(methods)) {
      const [group] = described.tags;
      if (!groups.has(group)) groups.set(group, []);
      groups.get(group).push(operation({ spec, path, method, ...described }, request));
    }
  }

  document
    .getElementById("page")
    .append(
      h(
        "div.heading",
        {},
        h("h1", {}, "HTTP API"),
        field("Key for the requests that you send", key),
      ),
      h(
        "p",
        {},
        prose(spec.info.description),
        " ",
        h("a", { href: "openapi.json" }, "openapi.json"),
      ),
      ...[...groups].map(([name, operations]) =>
        h("section", {}, h("h2", {}, name), h("div.card", {}, operations)),
      ),
    );
}

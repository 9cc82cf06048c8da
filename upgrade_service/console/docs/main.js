// The API reference, drawn from `/openapi.json`.

import { field, h } from "../lib/dom.js";
import { storedKey } from "../lib/session.js";
import { operation, prose } from "./operation.js";

const spec = await (await fetch("/openapi.json")).json();
const key = h("input", { type: "password", autocomplete: "off" });
key.value = storedKey() ?? "";

const groups = new Map();
for (const [path, methods] of Object.entries(spec.paths)) {
  for (const [method, described] of Object.entries(methods)) {
    const [group] = described.tags;
    if (!groups.has(group)) groups.set(group, []);
    groups.get(group).push(operation({ spec, path, method, ...described }, () => key.value));
  }
}

document
  .getElementById("page")
  .append(
    h("div.heading", {}, h("h1", {}, "HTTP API"), field("Key for the requests that you send", key)),
    h(
      "p",
      {},
      prose(spec.info.description),
      " ",
      h("a", { href: "/openapi.json" }, "openapi.json"),
    ),
    ...[...groups].map(([name, operations]) =>
      h("section", {}, h("h2", {}, name), h("div.card", {}, operations)),
    ),
  );

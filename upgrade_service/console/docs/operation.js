// One route: what it takes and gives, and a form that really calls it.

import { field, h, render } from "../lib/dom.js";
import { CONFIRM } from "../lib/keyboard.js";
import { shape } from "./schema.js";

const STREAM_MS = 15_000;
const SHOWN_CHARACTERS = 200_000;

/** Return text as nodes, with whatever is in backticks as code. */
export function prose(text = "") {
  return text.split("`").map((part, n) => (n % 2 ? h("code", {}, part) : part));
}

/** Return a route's folding section: its description, its schemas and a form that calls it. */
export function operation(route, request) {
  const { spec, method, path, requestBody, responses } = route;
  const { schema: body, example } = Object.values(requestBody?.content ?? {})[0] ?? {};
  const [status, success] = Object.entries(responses)[0];
  const [mediaType, reply] = Object.entries(success.content)[0];
  return h(
    "details.operation",
    {},
    h(
      "summary",
      {},
      h(`span.tag.${method === "get" ? "info" : "good"}`, {}, method.toUpperCase()),
      h("code", {}, path),
      h("span.quiet", {}, route.summary),
    ),
    h(
      "div.columns",
      {},
      h(
        "div.stack",
        {},
        h("p", {}, prose(route.description)),
        body && [h("h3", {}, "Body"), shape(spec, body)],
        h("h3", {}, `Reply: ${status}, ${mediaType}`),
        shape(spec, reply.schema),
        h("p.quiet", {}, `Errors: ${Object.keys(responses).slice(1).join(", ")}`),
      ),
      trial(route, example, request),
    ),
  );
}

/** Return a form that really calls a route, filled in with its examples. */
function trial(route, sample, request) {
  const reads = route.method === "get";
  const inputs = (route.parameters ?? []).map((parameter) => {
    const { enum: values, default: usual, format } = parameter.schema;
    const placeholder = values?.join(", ") ?? usual ?? parameter.description ?? format;
    const input = h("input", { required: parameter.required, placeholder });
    input.value = parameter.example ?? "";
    return [parameter, input];
  });
  const start = typeof sample === "string" ? sample : JSON.stringify(sample, null, 2);
  const body = sample && h("textarea", { rows: 9, spellcheck: "false" }, start);
  const output = h("div", { role: "status" });
  const show = (text) => render(output, h("pre", { tabindex: 0 }, text.slice(0, SHOWN_CHARACTERS)));

  function onsubmit(event) {
    event.preventDefault();
    const filled = inputs.filter(([, input]) => input.value);
    const values = (where) =>
      filled.filter(([p]) => p.in === where).map(([p, input]) => [p.name, input.value]);
    call(route, values, body?.value, request, show).catch((error) =>
      show(`Failed: ${error.message}`),
    );
  }

  // The form comes filled in, so no single key may send a change.
  function onkeydown(event) {
    const presses = event.key === " " && event.target.matches("button");
    if (reads || !(presses || event.key === "Enter")) return;
    if (event.target !== body) event.preventDefault();
  }

  const send = h("button.primary", {}, reads ? "Send" : "Send for real");
  const form = h(
    "form.stack",
    { onsubmit, onkeydown },
    h(
      "div.parameters",
      {},
      inputs.map(([parameter, input]) => field(`${parameter.name} (${parameter.in})`, input)),
    ),
    body && field("Body", body),
    h("div", {}, send, !reads && h("span.quiet", {}, " or Ctrl+Enter")),
    output,
  );
  // Of all the open forms, Ctrl+Enter sends only the one that has the focus.
  form.addEventListener("focusin", () => send.setAttribute("aria-keyshortcuts", CONFIRM));
  form.addEventListener("focusout", () => send.removeAttribute("aria-keyshortcuts"));
  return form;
}

/** Send a form's request, and pass the reply to `show` as text. */
async function call({ method, path }, values, body, request, show) {
  const named = Object.fromEntries(values("path"));
  const filled = path.replace(/{(\w+)}/g, (_, name) => encodeURIComponent(named[name]));
  const query = values("query").length ? `?${new URLSearchParams(values("query"))}` : "";
  const headers = Object.fromEntries(values("header"));
  const reply = await request(filled + query, { method: method.toUpperCase(), headers, body });
  const type = reply.headers.get("content-type") ?? "";
  let text = `${reply.status} ${reply.statusText}\n\n`;
  if (type.includes("json")) return show(text + JSON.stringify(await reply.json(), null, 2));

  const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
  setTimeout(() => reader.cancel(), STREAM_MS); // a live stream has no end of its own
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    text += chunk.value;
    show(text);
  }
}

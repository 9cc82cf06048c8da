// Finding any passenger, whether or not they are on a list.

import { field, h, render } from "../lib/dom.js";
import { nameOf } from "../lib/format.js";

const SHOWN = 8;

export function finder(desk) {
  const results = h("div");
  const input = h("input", {
    type: "search",
    placeholder: "Name, seat or booking",
    autocomplete: "off",
    "aria-keyshortcuts": "/",
  });

  function matches() {
    const terms = plain(input.value)
      .split(/[\s/,]+/)
      .filter(Boolean);
    const fits = (each) =>
      terms.every((term) =>
        plain(`${nameOf(each)} ${each.id} ${each.seat ?? ""} ${each.locator ?? ""}`).includes(term),
      );
    const found = terms.length && desk.flight ? desk.flight.passengers.filter(fits) : [];
    const exact = (each) => Number([each.id, each.seat ?? ""].map(plain).includes(terms[0]));
    return found.sort((a, b) => exact(b) - exact(a));
  }

  function pick(passenger) {
    input.value = "";
    input.blur(); // or the next shortcut would be typed here
    list();
    desk.open(passenger.id);
  }

  function list() {
    const found = matches();
    const item = (each) =>
      h(
        "li",
        { key: each.id },
        h("button.link", { type: "button", onclick: () => pick(each) }, nameOf(each)),
        h("small", {}, [each.seat, each.cabin].filter(Boolean).join(" · ")),
      );
    const rest = found.length ? `${found.length - SHOWN} more; keep typing` : "Nobody matches";
    render(
      results,
      input.value.trim() &&
        h(
          "ul.card.rows",
          { "aria-label": "Passengers found" },
          found.slice(0, SHOWN).map(item),
          (found.length === 0 || found.length > SHOWN) && h("li.quiet", {}, rest),
        ),
    );
  }

  function onsubmit(event) {
    event.preventDefault();
    const [first] = matches();
    if (first) pick(first);
  }

  input.oninput = list;
  input.addEventListener("keydown", (event) => event.key === "Escape" && input.blur());
  return h(
    "form.finder",
    { role: "search", onsubmit },
    field(["Find a passenger ", h("kbd", {}, "/"), " or scan their pass"], input),
    results,
  );
}

/** Without letter case or accents. */
function plain(text) {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
}

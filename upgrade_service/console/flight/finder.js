// The search field that finds any passenger, whether or not they are on a list.

import { field, h, render } from "../lib/dom.js";
import { spellings } from "../lib/names.js";

const SHOWN = 8;
const STEPS = { ArrowDown: 1, ArrowUp: -1 };

export function finder(desk) {
  let chosen = null;
  const results = h("div");
  const input = h("input", {
    type: "search",
    placeholder: "Name, seat or booking",
    autocomplete: "off",
    "aria-autocomplete": "list",
    "aria-keyshortcuts": "/",
  });

  function matches() {
    const terms = input.value
      .split(/[\s/,]+/)
      .map(spellings)
      .filter(([plain]) => plain);
    const fits = (passenger) => {
      const parts = [
        ...(passenger.name ?? "").split(/[/,]/),
        passenger.id,
        passenger.seat,
        passenger.locator,
      ];
      const known = parts.filter(Boolean).flatMap(spellings).join(" ");
      return terms.every((term) => term.some((spelling) => known.includes(spelling)));
    };
    const found = terms.length && desk.flight ? desk.flight.passengers.filter(fits) : [];
    const exact = (passenger) =>
      Number([passenger.id, passenger.seat ?? ""].flatMap(spellings).includes(terms[0][0]));
    return found.sort((a, b) => exact(b) - exact(a));
  }

  function pick(passenger) {
    input.value = "";
    input.blur(); // or the next shortcut would be typed here
    list();
    desk.open(passenger.id);
  }

  /** Draw the matches, with the mark on the first, or this many steps from where it was. */
  function list(step) {
    const found = matches();
    const shown = found.slice(0, SHOWN);
    const index = step ? shown.findIndex(({ id }) => id === chosen?.id) + step : 0;
    chosen = shown.at(index % shown.length);
    const option = (passenger) =>
      h(
        "li",
        {
          key: passenger.id,
          id: passenger === chosen && "chosen-passenger",
          role: "option",
          "aria-selected": String(passenger === chosen),
          onclick: () => pick(passenger),
        },
        passenger.name || passenger.id,
        h(
          "small",
          {},
          [passenger.seat, passenger.cabin, passenger.locator].filter(Boolean).join(" · "),
        ),
      );
    const rest = found.length ? `${found.length - SHOWN} more; keep typing` : "Nobody matches";
    render(
      results,
      input.value.trim() &&
        h(
          "ul.card.rows",
          { role: "listbox", "aria-label": "Passengers found" },
          shown.map(option),
          (found.length === 0 || found.length > SHOWN) &&
            h("li.quiet", { role: "option", "aria-disabled": "true" }, rest),
        ),
    );
    if (chosen) input.setAttribute("aria-activedescendant", "chosen-passenger");
    else input.removeAttribute("aria-activedescendant");
  }

  function onsubmit(event) {
    event.preventDefault();
    if (!chosen) list(); // the flight may have loaded since the last key
    if (chosen) pick(chosen);
  }

  input.oninput = () => list();
  input.onkeydown = (event) => {
    if (event.key === "Escape") input.blur();
    if (!STEPS[event.key]) return;
    event.preventDefault();
    list(STEPS[event.key]);
  };
  return h(
    "form.finder",
    { role: "search", onsubmit },
    field(["Find a passenger ", h("kbd", {}, "/"), " or scan their pass"], input),
    results,
  );
}

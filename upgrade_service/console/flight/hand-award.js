// A free upgrade outside any clear.

import { field, h, options } from "../lib/dom.js";
import { capital } from "../lib/format.js";

/** Those above the passenger's own that have an open seat. */
export function cabinsByHand(desk, passenger) {
  const { cabins, status } = desk.flight;
  const own = cabins.findIndex((cabin) => cabin.name === passenger.cabin);
  const above = own < 0 ? cabins : cabins.slice(0, own);
  return status === "open" && passenger.cabin ? above.filter((cabin) => cabin.open > 0) : [];
}

export function handAwardForm(desk, passenger, done) {
  const cabins = cabinsByHand(desk, passenger).reverse();
  const listed = cabins.map(({ name, open }) => [name, `${capital(name)} (${open} open)`]);
  const cabin = h("select", {}, options(listed));
  const note = h("input", { required: true, maxlength: 1000, pattern: ".*\\S.*" });

  async function onsubmit(event) {
    event.preventDefault();
    if (await desk.awardByHand(passenger, cabin.value, note.value)) done();
  }

  return h(
    "form.stack",
    { onsubmit },
    h("h3", {}, "Award by hand"),
    h("p", {}, "It is free, and passes everyone who is waiting."),
    field("Cabin", cabin),
    field("Why? This goes in the log, so name nobody", note),
    h(
      "div.actions",
      {},
      h("button.primary", {}, "Award the seat"),
      h("button", { type: "button", onclick: done }, "Cancel"),
    ),
  );
}

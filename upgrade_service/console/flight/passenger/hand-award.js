// A free upgrade outside any clear.

import { flightPath, post } from "../../lib/api.js";
import { field, h, options } from "../../lib/dom.js";
import { capital, nameOf } from "../../lib/format.js";
import { uniqueId } from "../../lib/session.js";
import { gain, stakesTable } from "../stakes.js";

/** Those above the passenger's own that have an open seat. */
export function cabinsByHand(desk, passenger) {
  const { cabins, clearable } = desk.flight;
  const own = cabins.findIndex((cabin) => cabin.name === passenger.cabin);
  const above = own < 0 ? cabins : cabins.slice(0, own);
  return clearable && passenger.cabin ? above.filter((cabin) => cabin.open > 0) : [];
}

export function handAwardForm(desk, passenger, done) {
  const cabins = cabinsByHand(desk, passenger).reverse();
  const listed = cabins.map(({ name, open }) => [name, `${capital(name)} (${open} open)`]);
  const cabin = h("select", {}, options(listed));
  const note = h("input", { required: true, maxlength: 1000, pattern: ".*\\S.*" });

  function onsubmit(event) {
    event.preventDefault();
    const body = { passenger: passenger.id, cabin: cabin.value, note: note.value };
    const headers = { "Idempotency-Key": uniqueId() };
    const award = async () => {
      await post(flightPath(desk.id, "awards"), body, headers);
      done();
      return { text: `${nameOf(passenger)} is upgraded to ${capital(body.cabin)} at no charge.` };
    };
    desk.review.ask({
      title: `Upgrade ${nameOf(passenger)} to ${capital(body.cabin)}?`,
      about: nameOf(passenger),
      body: [
        stakesTable(desk, "To be awarded", [gain(desk, { ...body, cash: "0", miles: 0 })]),
        h("p", {}, "They pass everyone who is waiting."),
      ],
      answers: [["Award the seat", award]],
    });
  }

  return h(
    "form.stack",
    { onsubmit },
    h("h3", {}, "Award by hand"),
    field("Cabin", cabin),
    field("Why? This goes in the log, so name nobody", note),
    h(
      "div.actions",
      {},
      h("button.primary", {}, "Review"),
      h("button", { type: "button", onclick: done }, "Cancel"),
    ),
  );
}

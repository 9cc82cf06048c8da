// Seat numbers, which the booking system or the agent gives.

import { h } from "../lib/dom.js";
import { nameOf } from "../lib/format.js";

/** "23C → 3A" for an upgraded passenger. `blank` stands in for a seat that they still need. */
export function seatChange({ award, seat, old_seat, needs_seat }, blank) {
  const current = needs_seat ? blank || h("em", {}, "needs a seat") : seat && h("strong", {}, seat);
  return [award && old_seat && h("span.quiet", {}, `${old_seat} →`), current];
}

export function seatForm(desk, passenger, keys) {
  const name = nameOf(passenger);
  const input = h("input", {
    "aria-label": `New seat for ${name}`,
    "aria-keyshortcuts": keys,
    placeholder: "Seat",
    autocomplete: "off",
    required: true,
    pattern: " *\\d{1,3}[A-Za-z] *",
    title: "A row and a letter, such as 3A",
  });

  async function onsubmit(event) {
    event.preventDefault();
    const seat = input.value.trim().toUpperCase().replace(/^0+/, "");
    const holders = desk.flight.passengers.filter(
      (each) =>
        each.seat === seat && each.id !== passenger.id && !each.needs_seat && !hasLeft(each),
    );
    const done = await desk.act(async () => {
      await desk.send([{ type: "passenger.seated", passenger: passenger.id, seat }]);
      const text = `${name} is in ${seat}.`;
      if (holders.length === 0) return { text };
      return { tone: "warn", text: `${text} So is ${holders.map(nameOf).join(", ")}.` };
    });
    if (done) input.value = "";
  }

  return h("form.seat", { key: passenger.id, onsubmit }, input);
}

export const hasLeft = ({ status }) => ["no_show", "offloaded", "cancelled"].includes(status);

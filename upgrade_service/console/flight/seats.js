// Shows seat numbers, and lets an agent enter one.

import { h } from "../lib/dom.js";
import { nameOf } from "../lib/format.js";

/** Return a passenger's seat, as "23C → 3A" if they moved. `blank` stands for a missing seat. */
export function seatChange({ award, seat, old_seat: old, needs_seat }, blank) {
  const current = needs_seat ? blank || h("em", {}, "needs a seat") : seat && h("strong", {}, seat);
  const before = award ? `${old} →` : needs_seat && `was in ${old}`;
  return [old && before && h("span.quiet", {}, before), current];
}

export function seatForm(desk, passenger, { keys, onEntered }) {
  const input = h("input", {
    "aria-label": `New seat for ${nameOf(passenger)}`,
    "aria-keyshortcuts": keys,
    placeholder: "Seat",
    autocomplete: "off",
    required: true,
    pattern: " *\\d{1,3}[A-Za-z] *",
    title: "A row and a letter, such as 3A",
  });

  async function onsubmit(event) {
    event.preventDefault();
    const name = desk.name(passenger.id);
    const typed = input.value;
    const seat = typed.trim().toUpperCase().replace(/^0+/, "");
    const holders = desk.flight.passengers.filter(
      (other) => other.id !== passenger.id && !hasLeft(other) && seatOf(desk, other) === seat,
    );
    const send = async () => {
      await desk.send([{ type: "passenger.seated", passenger: passenger.id, seat }]);
      const text = `${name} is in ${seat}.`;
      if (holders.length === 0) return { text };
      return { tone: "warn", text: `${text} So is ${holders.map(nameOf).join(", ")}.` };
    };
    onEntered?.(input);
    const draft = { key: seatKey(passenger), value: seat };
    const { tone } = await desk.work.add(`Seat ${seat}: ${name}`, send, draft);
    if (tone !== "bad" && input.value === typed) input.value = "";
  }

  const isSending = desk.work.draft(seatKey(passenger)) !== undefined;
  const unsaved = h("small.unsaved", {}, isSending ? "Saving…" : "Not saved: press Enter");
  return h("form.seat", { key: passenger.id, onsubmit }, input, unsaved);
}

const seatKey = ({ id }) => `seat ${id}`;

/** Return a passenger's seat, counting one that is still being saved. */
const seatOf = (desk, passenger) =>
  desk.work.draft(seatKey(passenger)) ?? (!passenger.needs_seat && passenger.seat);

export const hasLeft = ({ status }) => ["no_show", "offloaded", "cancelled"].includes(status);

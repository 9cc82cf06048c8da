// An aircraft swap: the new seat counts, then whom they downgrade, then one confirmation.

import { field, h } from "../../lib/dom.js";
import { capital, count } from "../../lib/format.js";
import { ask, dryRun } from "./question.js";

/** The seat counts typed for a swap that was begun and not made, by desk. */
const unfinished = new WeakMap();

export function startSwap(desk) {
  const number = (value) => h("input", { type: "number", min: 0, required: true, value });
  const rows = desk.flight.cabins.map((cabin) => {
    const typed = unfinished.get(desk)?.find((counts) => counts.cabin === cabin.name);
    const input = (key) => number(Number.isInteger(typed?.[key]) ? typed[key] : cabin[key]);
    return [cabin, input("capacity"), input("blocked")];
  });
  const fields = ([{ name }, capacity, blocked]) => [
    field(`${capital(name)} seats`, capacity),
    field(`${capital(name)} blocked`, blocked),
  ];
  const read = ([{ name }, capacity, blocked]) => ({
    cabin: name,
    capacity: capacity.valueAsNumber,
    blocked: blocked.valueAsNumber,
  });
  const oninput = () => unfinished.set(desk, rows.map(read));
  const onsubmit = (event) => {
    event.preventDefault();
    reviewSwap(desk, rows.map(read));
  };
  desk.review.show(
    "Seats on the new aircraft",
    [
      unfinished.has(desk) && h("p.notice.info", {}, "These are the numbers that you last typed."),
      h("form.swap", { id: "swap", oninput, onsubmit }, rows.map(fields)),
    ],
    h("button.primary", { form: "swap" }, "Review the swap"),
  );
  rows[0]?.[1].select();
}

function reviewSwap(desk, cabins) {
  const layout = cabins.map(({ cabin, capacity }) => `${capital(cabin)} ${capacity}`).join(", ");
  ask(desk, "Swap the aircraft", dryRun(desk, { type: "swap", cabins }), ({ effects }) => {
    const losers = effects.length > 0 && count(effects.length, "passenger");
    const fate = losers
      ? "These lose their upgrade, and go on the call list."
      : "Nobody loses an upgrade, and nothing is charged or refunded.";
    return {
      title: losers ? `Swap, and downgrade ${losers}?` : "Swap the aircraft?",
      lead: h("p", {}, `The new seats: ${layout}. ${fate}`),
      label: "Swap the aircraft",
      tone: losers ? "danger" : "primary",
      done: () => {
        unfinished.delete(desk);
        return {
          text: `The aircraft is swapped.${losers ? ` Tell the ${losers} downgraded.` : ""}`,
        };
      },
    };
  });
}

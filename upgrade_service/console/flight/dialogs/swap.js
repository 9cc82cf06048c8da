// An aircraft swap: the new seat counts, then whom they downgrade, then one confirmation.

import { flightPath, post } from "../../lib/api.js";
import { field, h } from "../../lib/dom.js";
import { capital, count } from "../../lib/format.js";
import { loss, stakesTable } from "../stakes.js";
import { stillOverfull } from "./awards.js";

export function startSwap(desk) {
  const number = (value) => h("input", { type: "number", min: 0, required: true, value });
  const rows = desk.flight.cabins.map((cabin) => [
    cabin,
    number(cabin.capacity),
    number(cabin.blocked),
  ]);
  const fields = ([{ name }, capacity, blocked]) => [
    field(`${capital(name)} seats`, capacity),
    field(`${capital(name)} blocked`, blocked),
  ];
  const read = ([{ name }, capacity, blocked]) => ({
    cabin: name,
    capacity: capacity.valueAsNumber,
    blocked: blocked.valueAsNumber,
  });
  const onsubmit = (event) => {
    event.preventDefault();
    reviewSwap(desk, rows.map(read));
  };
  desk.review.show(
    "Seats on the new aircraft",
    h("form.swap", { id: "swap", onsubmit }, rows.map(fields)),
    h("button.primary", { form: "swap" }, "Review the swap"),
  );
  rows[0]?.[1].select();
}

function reviewSwap(desk, cabins) {
  const layout = cabins.map(({ cabin, capacity }) => `${capital(cabin)} ${capacity}`).join(", ");
  const planning = post(flightPath(desk.id, "swap", "preview"), { cabins });
  desk.prepare("Swap the aircraft", planning, (plan) => {
    const stakes = plan.downgrades.map((award) => loss(desk, award, "downgrade"));
    const losers = count(plan.downgrades.length, "passenger");
    const swap = async () => {
      await post(flightPath(desk.id, "swap"), { cabins, expect: plan.digest });
      const rest = plan.downgrades.length ? ` Tell the ${losers} downgraded.` : "";
      return { text: `The aircraft is swapped.${rest}` };
    };
    desk.review.ask({
      title: plan.downgrades.length ? `Swap, and downgrade ${losers}?` : "Swap the aircraft?",
      body: [
        h("p", {}, `The new seats: ${layout}.`),
        stillOverfull(plan.cabins),
        plan.downgrades.length
          ? [
              h("p", {}, "These lose their upgrade, and go on the call list:"),
              stakesTable(desk, "To be downgraded", stakes),
            ]
          : h("p", {}, "Nobody loses an upgrade, and nothing is charged or refunded."),
      ],
      answers: [["Swap the aircraft", swap]],
      tone: plan.downgrades.length ? "danger" : "primary",
    });
  });
}

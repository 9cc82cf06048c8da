// The call list: passengers whom an agent must tell of a change. All agents share its ticks.

import { h, tag } from "../lib/dom.js";
import { capital, price } from "../lib/format.js";
import { may } from "../lib/session.js";
import { reviewRevocation } from "./dialogs/awards.js";
import { seatChange, seatForm } from "./seats.js";
import { latestLine, lineState, money } from "./statement.js";

export function calls(desk) {
  // A tick leaves its row where it is, so that the next row does not jump under the pointer.
  const listed = desk.flight.calls.toSorted((a, b) =>
    desk.name(a.passenger).localeCompare(desk.name(b.passenger)),
  );
  const left = listed.filter((call) => !call.called).length;
  return h(
    "section.card.calls",
    { key: "calls", "aria-label": "Call list" },
    h(
      "div.card-head",
      {},
      h("h2", {}, "Call list"),
      listed.length > 0 && (left ? tag("info", `${left} to call`) : tag("good", "✓ All told")),
    ),
    listed.length
      ? h(
          "ul.scroll.rows",
          {},
          listed.map((call) => row(desk, call)),
        )
      : h("p.empty", {}, "Nobody to call yet. Upgraded passengers appear here."),
  );
}

/** Return a warning tag if another system disagrees with an agent's change to this passenger. */
export const overridden = (desk, id) =>
  desk.overrides(id).length > 0 && tag("warn", "Agent's change stands");

function row(desk, call) {
  const passenger = desk.passenger(call.passenger);
  const { award } = passenger;
  const name = desk.name(call.passenger);
  const decline = () => reviewRevocation(desk, award, "declined");
  const named = (ids) => ids.map((id) => desk.name(id)).join(", ");
  const [partners, behind] = [named(call.partners), named(call.left_behind)];
  const [{ cabin }] = call.statement.people;
  const latest = latestLine(call.statement);
  const earlier = call.statement.lines.filter(
    (line) =>
      line.earlier &&
      (["refund_due", "refunded", "kept"].includes(line.payment) ||
        ["returned", "kept"].includes(line.certificate)),
  );
  const stays = earlier.some((line) => line.ended === "replaced" && line.cabin === latest.cabin);
  const isLoss = latest.ended && latest.ended !== "bought";
  return h(
    "li",
    { key: call.id, class: call.called ? "told" : isLoss && "loss" },
    tick(desk, call, `${award ? "Called" : "Told"} ${name}`),
    h(
      "div",
      {},
      desk.link(call.passenger),
      latest.ended
        ? h("small", {}, lineState(latest), ` In ${capital(cabin ?? "no cabin")}`)
        : h("small", {}, `${capital(cabin)}, ${price(latest)} `, lineState(latest)),
      latest.ended &&
        (latest.payment !== "free" || latest.certificate) &&
        h("small", {}, money(latest)),
      earlier.map((line) =>
        h("small.strong", {}, `Earlier, ${capital(line.cabin)}: `, money(line)),
      ),
      !award && partners && h("small.strong", {}, `Travels with ${partners}, still upgraded`),
      behind && h("small.strong", {}, `Travels with ${behind}, who asked for no upgrade`),
      overridden(desk, passenger.id),
    ),
    h(
      "span.seating",
      {},
      seatChange(
        stays && award && !passenger.needs_seat ? { seat: passenger.seat } : passenger,
        passenger.needs_seat &&
          may("edit") &&
          seatForm(desk, passenger, { onEntered: focusNextSeat }),
      ),
    ),
    award &&
      may("edit") &&
      desk.button("button.slight", "Decline", decline, { label: `Decline for ${name}` }),
  );
}

/** Focus the next empty seat field. The agent types on without waiting for the service. */
function focusNextSeat(input) {
  const all = [...input.closest("ul").querySelectorAll("input")];
  const at = all.indexOf(input);
  const next = [...all.slice(at + 1), ...all.slice(0, at)].find((field) => !field.value);
  (next ?? input.closest("li").querySelector(".link")).focus();
}

/** Return the checkbox that marks a passenger as told. */
function tick(desk, { id, passenger, called }, label) {
  const draft = desk.work.draft(id);
  const ticked = draft ?? called;
  const send = async () => {
    await desk.send([{ type: "passenger.called", passenger, call: ticked ? null : id }]);
  };
  const toggle = () =>
    desk.work.add(ticked ? `Untick ${label}` : label, send, { key: id, value: !ticked });
  const state = {
    role: "checkbox",
    "aria-checked": `${ticked}`,
    "aria-busy": draft !== undefined && "true",
    ready: may("edit"),
  };
  return desk.button("button.tick", ticked ? "✓" : "", toggle, { label, ...state });
}

// Whom the agent must tell something, by name. All agents share the ticks.

import { h, tag } from "../lib/dom.js";
import { capital } from "../lib/format.js";
import { may } from "../lib/session.js";
import { nowFree, reviewRevocation, terms } from "./dialogs/awards.js";
import { seatChange, seatForm } from "./seats.js";

const LOSSES = {
  payment_failed: "Payment failed",
  downgrade: "Downgraded",
  declined: "Declined",
  withdrawn: "Request withdrawn",
};

export const lossName = (call) => LOSSES[call.kind] ?? "Upgrade lost";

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

export function awardState(award) {
  return award.state === "confirmed" ? tag("good", "✓ Confirmed") : tag("warn", "Unconfirmed");
}

function row(desk, call) {
  const passenger = desk.passenger(call.passenger);
  const { award } = passenger;
  const name = desk.name(call.passenger);
  const decline = () => reviewRevocation(desk, award, "declined");
  const partners = call.partners.map((id) => desk.name(id)).join(", ");
  const lost = passenger.lost_award;
  const stays = award && nowFree(desk, award);
  const seated = stays && !passenger.needs_seat ? { seat: passenger.seat } : passenger;
  return h(
    "li",
    { key: call.id, class: call.called ? "told" : !award && "loss" },
    tick(desk, call, `${award ? "Called" : "Told"} ${name}`),
    h(
      "div",
      {},
      desk.link(call.passenger),
      award
        ? h("small", {}, `${terms(award)} `, awardState(award))
        : h("small", {}, tag("bad", lossName(call)), lost && ` Not in ${capital(lost.cabin)}`),
      stays && h("small.strong", {}, stays),
      !award && partners && h("small.strong", {}, `Travels with ${partners}, still upgraded`),
    ),
    h(
      "span.seating",
      {},
      seatChange(seated, passenger.needs_seat && may("edit") && seatForm(desk, passenger)),
    ),
    award &&
      may("edit") &&
      desk.button("button.slight", "Decline", decline, { label: `Decline for ${name}` }),
  );
}

function tick(desk, { id, passenger, called }, label) {
  const toggle = () =>
    desk.act(async () => {
      await desk.send([{ type: "passenger.called", passenger, call: called ? null : id }]);
      // A tick shows itself, so the last action stays on the screen with its undo.
      return desk.outcome?.tone === "good" ? desk.outcome : { text: null };
    });
  const state = { role: "checkbox", "aria-checked": `${called}`, ready: may("edit") };
  return desk.button("button.tick", called ? "✓" : "", toggle, { label, ...state });
}

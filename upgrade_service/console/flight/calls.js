// Whom to call: the live awards, the latest first.

import { h, tag } from "../lib/dom.js";
import { capital, nameOf, price, time } from "../lib/format.js";
import { may } from "../lib/session.js";

export function calls(desk) {
  const awards = desk.flight.passengers
    .flatMap((passenger) => passenger.award ?? [])
    .sort((a, b) => new Date(b.awarded_at) - new Date(a.awarded_at) || a.rank - b.rank);
  const { awarded, unconfirmed } = desk.flight;
  return h(
    "section.card.calls",
    { key: "calls", "aria-label": "Upgraded" },
    h(
      "div.card-head",
      {},
      h("h2", {}, "Upgraded: call them"),
      awarded > 0 && h("span.quiet", {}, `${unconfirmed} of ${awarded} unconfirmed`),
    ),
    awards.length
      ? h(
          "ul.scroll.rows",
          {},
          awards.map((award) => call(desk, award)),
        )
      : h("p.empty", {}, "Nobody is upgraded yet."),
  );
}

export function awardState(award) {
  return award.state === "confirmed" ? tag("good", "✓ Confirmed") : tag("warn", "Unconfirmed");
}

function call(desk, award) {
  const label = `Decline for ${nameOf(desk.passenger(award.passenger))}`;
  const terms = `${capital(award.cabin)} · ${price(award)} · ${time(award.awarded_at)}`;
  return h(
    "li",
    { key: award.id },
    h("div", {}, desk.link(award.passenger), h("small", {}, terms)),
    awardState(award),
    may("edit") &&
      desk.button("button", "Decline", () => desk.revoke(award, "declined"), { label }),
  );
}

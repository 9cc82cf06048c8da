// What needs attention before anything else.

import { h } from "../lib/dom.js";
import { capital, count, nameOf, price } from "../lib/format.js";
import { may } from "../lib/session.js";

export function alerts(desk) {
  const { cabins, warnings } = desk.flight;
  return [
    cabins.filter((cabin) => cabin.overfull).map((cabin) => overfull(desk, cabin)),
    warnings.length > 0 &&
      h(
        "details.notice.warn",
        { open: warnings.length <= 2 },
        h("summary", {}, count(warnings.length, "warning")),
        h(
          "ul",
          {},
          warnings.map((warning) => h("li", {}, warning.message)),
        ),
      ),
  ];
}

function overfull(desk, cabin) {
  const awards = cabin.downgrade_order.flatMap((id) => desk.passenger(id).award ?? []);
  const excess = count(cabin.overfull, "more person", "more people");
  return h(
    "section.overfull",
    { key: cabin.name, role: "alert" },
    h("h2", {}, `⚠ ${capital(cabin.name)} is overfull: ${excess} than seats`),
    h("p", {}, advice(cabin, awards.length)),
    awards.length > 0 &&
      h(
        "ol",
        { "aria-label": `Downgrade order for ${cabin.name}` },
        awards.map((award, n) => candidate(desk, award, n < cabin.overfull)),
      ),
  );
}

function advice(cabin, upgraded) {
  if (cabin.clear_would_mend) return "The next clear mends this, with no downgrade.";
  if (upgraded === 0) return "It is oversold. Only the booking system can put that right.";
  const rest = cabin.overfull > upgraded ? " The booking system must move the others." : "";
  return `Downgrade ${Math.min(cabin.overfull, upgraded)}, in this order.${rest}`;
}

function candidate(desk, award, due) {
  const label = `Downgrade ${nameOf(desk.passenger(award.passenger))}`;
  const downgrade = () => desk.revoke(award, "downgrade");
  return h(
    "li",
    { key: award.id },
    desk.link(award.passenger),
    h("span.quiet", {}, ` ${price(award)}${award.state === "confirmed" ? ", confirmed" : ""} `),
    due && may("edit") && desk.button("button.danger", "Downgrade", downgrade, { label }),
  );
}

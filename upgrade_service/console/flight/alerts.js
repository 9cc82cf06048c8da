// What needs attention before anything else.

import { h } from "../lib/dom.js";
import { capital, count, price } from "../lib/format.js";
import { may } from "../lib/session.js";
import { reviewRelief, reviewRevocation } from "./dialogs/awards.js";
import { endingOf, latestLine } from "./statement.js";

export function alerts(desk) {
  const { cabins, calls, warnings, status } = desk.flight;
  const untold = calls.filter(
    (call) =>
      !call.called && ![null, "declined", "bought"].includes(latestLine(call.statement).ended),
  );
  const lossName = (call) => endingOf(latestLine(call.statement));
  return [
    cabins.filter((cabin) => cabin.overfull).map((cabin) => overfull(desk, cabin)),
    status === "open" && [...Map.groupBy(untold, lossName)].map((group) => losses(desk, ...group)),
    warnings.length > 0 &&
      h(
        "details.notice.warn",
        {},
        h("summary", {}, headline(warnings)),
        h(
          "ul",
          { tabindex: 0 },
          warnings.map((warning) => h("li", {}, desk.wording(warning))),
        ),
      ),
  ];
}

function headline(warnings) {
  const shared = warnings.some((warning) => warning.code === "seat_conflict");
  return `${count(warnings.length, "record")} to check${shared ? ": two passengers hold one seat" : ""}`;
}

function losses(desk, what, calls) {
  const names = calls.map((call, n) => [n > 0 && ", ", desk.link(call.passenger)]);
  return h(
    "p.notice.bad.losses",
    { key: what, role: "alert" },
    h("strong", {}, `${what}. `),
    "Tell ",
    names,
    ".",
  );
}

function overfull(desk, cabin) {
  const { clearable, can_relieve, cabins } = desk.flight;
  const awards = cabin.downgrade_order.flatMap((id) => desk.passenger(id).award ?? []);
  const roomAbove = cabins.slice(0, cabins.indexOf(cabin)).some((each) => each.open > 0);
  const relievable = clearable && can_relieve && roomAbove && !cabin.clear_would_mend;
  return h(
    "section.overfull",
    { key: cabin.name, role: "alert" },
    h("h2", {}, `${capital(cabin.name)} is ${count(cabin.overfull, "seat")} short`),
    h("p", {}, advice(cabin, awards.length, relievable)),
    relievable &&
      may("clear") &&
      desk.button("button.primary", "Move passengers up", () => reviewRelief(desk)),
    awards.length > 0 &&
      !cabin.clear_would_mend &&
      h(
        "ol",
        { "aria-label": `Downgrade order for ${cabin.name}` },
        awards.slice(0, cabin.overfull).map((award) => candidate(desk, award)),
      ),
  );
}

function advice(cabin, upgraded, relievable) {
  if (cabin.clear_would_mend) return "Awarding the next upgrades mends this, with no downgrade.";
  if (relievable) return "A better cabin has room.";
  if (upgraded === 0) return "It is oversold. Only the booking system can put that right.";
  const rest = cabin.overfull > upgraded ? " The booking system must move the others." : "";
  return `Downgrade ${Math.min(cabin.overfull, upgraded)}, in this order.${rest}`;
}

function candidate(desk, award) {
  const label = `Downgrade ${desk.name(award.passenger)}`;
  const downgrade = () => reviewRevocation(desk, award, "downgrade");
  return h(
    "li",
    { key: award.id },
    desk.link(award.passenger),
    h("span.quiet", {}, price(award)),
    may("edit") && desk.button("button", "Downgrade", downgrade, { label }),
  );
}

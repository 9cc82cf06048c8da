// The alerts at the top of a flight's page: overfull cabins, lost upgrades and warnings.

import { h } from "../lib/dom.js";
import { capital, count, price } from "../lib/format.js";
import { may } from "../lib/session.js";
import { reviewClear, reviewRevocation } from "./dialogs/awards.js";
import { endingOf, latestLine } from "./statement.js";

// The warnings that an agent must see without opening the list.
const URGENT = {
  seat_conflict: "two passengers hold one seat",
  manifest_shrank: "the latest passenger list was refused",
  manifest_overdue: "the passenger list is out of date",
  award_without_ticket: "an upgrade is missing from a ticket",
  ticket_not_restored: "a ticket still has a lost upgrade",
  paid_twice: "an upgrade was paid for twice",
  request_withdrawn: "booking withdrew a saved request",
};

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
  const codes = new Set(warnings.map((warning) => warning.code));
  const urgent = Object.keys(URGENT).flatMap((code) => (codes.has(code) ? URGENT[code] : []));
  const title = `${count(warnings.length, "record")} to check`;
  return urgent.length > 0 ? `${title}: ${urgent.join("; ")}` : title;
}

/** Return an alert that names the passengers still to be told that they lost an upgrade. */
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
  const { action, message } = cabin.remedy;
  const awards = cabin.downgrade_order.flatMap((id) => desk.passenger(id).award ?? []);
  return h(
    "section.overfull",
    { key: cabin.name, role: "alert" },
    h("h2", {}, `${capital(cabin.name)} is ${count(cabin.overfull, "seat")} short`),
    h("p", {}, message),
    action === "relieve" &&
      may("clear") &&
      desk.button("button.primary", "Move passengers up", () =>
        reviewClear(desk, { relieve: true }),
      ),
    awards.length > 0 &&
      action !== "clear" &&
      h(
        "ol",
        { "aria-label": `Downgrade order for ${cabin.name}` },
        awards.slice(0, cabin.overfull).map((award) => candidate(desk, award)),
      ),
  );
}

/** Return the row of an award that could be downgraded to make room. */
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

// The status step, which shows the saved request and what has come of it.

import { offers } from "./choose.js";
import { h } from "./dom.js";
import * as part from "./parts.js";
import { cabinIn, entries, overtaken, seating, totals } from "./statement.js";
import { coded, moment, plural, t } from "./words.js";

/** Return whether the passenger may make or edit a request now. */
export const canChoose = (view) =>
  !view.locked &&
  view.outcome.reason !== "departure_passed" &&
  (offers(view).length > 0 || view.choices.length > 0);

/** Return whether the passenger is now booked in the better cabin, so that nothing was lost. */
const hasBought = ({ outcome, statement }) =>
  outcome.reason === "already_in_cabin" ||
  (outcome.state === "ended" &&
    statement.lines.some((line) => !line.person && !line.earlier && line.ended === "bought"));

/** Return the catalogue key for a withdrawal, by the airline or by the passenger. */
const withdrawal = (family, { withdrawn_by }) =>
  `${family}.${withdrawn_by === "airline" ? "withdrawn_by_airline" : "withdrawn"}`;

/** Return the heading that sums up the passenger's result. */
export function headline(view) {
  const { state, reason } = view.outcome;
  const [holder, ...companions] = view.statement.people;
  const cabin = holder.cabin && cabinIn(holder);
  if (view.flight.state === "cancelled") return t("state.cancelled");
  if (view.locked === "link_ended") return t("state.link_ended");
  if (state === "upgraded") return t("state.upgraded", { cabin });
  if (hasBought(view) && cabin) return t("state.booked", { cabin });
  const moved = companions.filter((person) => person.upgraded).length;
  if (moved) return plural("state.companions", moved);
  if (reason === "price_changed" && canChoose(view)) return t("state.outpriced");
  if (state === "none" && view.withdrawn_at) return t(withdrawal("state", view));
  if (state === "none" && !canChoose(view)) return t(view.locked ? "state.shut" : "state.nothing");
  return coded("state", state);
}

/** Return the sentences under the headline: the reason for the result, and what may yet happen. */
function remarks(view) {
  const { locked, outcome, staying, withdrawn_at } = view;
  const { state, reason, still_listed } = outcome;
  const stay = staying > 0 && !view.can_withdraw && plural("staying", staying);
  if (locked === "link_ended") return [t("locked.link_ended"), stay];
  const withdrawn =
    withdrawn_at && t(withdrawal("status", view), { time: moment(withdrawn_at, view) });
  if (state === "upgraded") {
    return [
      !view.statement.people[0].seat && t("status.seat"),
      withdrawn,
      still_listed && `${t("status.still_listed")} ${t("replaces")}`,
      stay,
    ];
  }
  return [
    state === "waiting" && t("status.waiting"),
    withdrawn,
    state === "none" && !locked && t(canChoose(view) ? "status.none" : "status.nothing"),
    reason !== locked && part.because(reason),
    reason === "price_changed" && canChoose(view) && t("status.raise"),
    state !== "waiting" && still_listed && t("status.chance"),
    stay,
    locked && coded("locked", locked),
  ];
}

/** Return the step that shows the result, the statement and the saved choices. */
export function status({ view }, act) {
  const { choices, flight, outcome } = view;
  const waiting = flight.state === "open" && (outcome.state === "waiting" || outcome.still_listed);
  // Once the wait is over, show prices for one: a party's total would look like the sum owed.
  const people = waiting ? view.asking : 1;
  const under = ({ won, reason }) =>
    won ? t("status.won") : reason !== outcome.reason && !hasBought(view) && part.because(reason);
  return [
    h(
      `section.card${outcome.state === "upgraded" ? ".good" : ""}`,
      {},
      part.heading(headline(view)),
      seating(view),
      totals(view),
      overtaken(view),
      remarks(view).map(part.line),
    ),
    entries(view),
    choices.length > 0 &&
      !["link_ended", "cancelled"].includes(view.locked) &&
      h(
        "section.card",
        { key: "saved" },
        h("h2", {}, t("status.list")),
        view.saved_at && h("small", {}, t("status.saved", { time: moment(view.saved_at, view) })),
        part.ranking({ ...view, people }, choices, { under }),
        view.asking < view.people &&
          part.line(t(canChoose(view) ? "status.some" : "status.only_some", view)),
      ),
    waiting &&
      part.bullets([
        ...part.whenDecided(view),
        !view.decisions.link_expires_first && t("status.updates"),
      ]),
    canChoose(view) &&
      part.button(choices.length ? "status.edit" : "status.start", act.edit, ".primary"),
    view.can_withdraw && part.button("status.withdraw", act.ask),
  ];
}

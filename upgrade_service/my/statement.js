// The service's statement, put into words. No amount or result is worked out here.

import { h } from "./dom.js";
import * as part from "./parts.js";
import { cash, coded, miles, moment, t } from "./words.js";

/** Return the title of the cabin in a statement's entry for a person or an award. */
export const cabinIn = ({ cabin, cabin_title }) =>
  part.cabinTitle({ name: cabin, title: cabin_title });

/** Return what the page calls a person on the statement: "you", or a companion. */
const nameOf = ({ people }, person) =>
  t(person ? `who.${people.length > 2 ? "numbered" : "companion"}` : "who.you", { person });

/** Return a sum of miles and cash as text, which is empty if there is no amount. */
const spell = (amounts) =>
  [
    ...(amounts.miles ? [miles(amounts.miles)] : []),
    ...Object.entries(amounts.cash).map(([currency, amount]) => cash(amount, currency)),
  ].join(" + ");

/** Return a person's cabin and seat as text, or say that they are not travelling. */
function seatOf(person) {
  if (!person.travelling) return t("seat.absent");
  if (!person.cabin) return t("seat.unknown");
  const cabin = cabinIn(person);
  return person.seat ? t("seat.known", { cabin, seat: person.seat }) : cabin;
}

/** Return the list of each person's cabin and seat, unless the flight is cancelled. */
export function seating({ statement, flight }) {
  const row = (member) =>
    h("div", {}, h("dt", {}, nameOf(statement, member.person)), h("dd", {}, seatOf(member)));
  return flight.state !== "cancelled" && h("dl", {}, statement.people.map(row));
}

/** Return paragraphs with the total that everyone on the link pays, and any refunds. */
export function totals({ statement, outcome, staying }) {
  const [total, refund, due] = [statement.owed, statement.refunded, statement.refund_due].map(
    spell,
  );
  const some = statement.people.length > 1 ? "status.total" : "total.own";
  const none =
    outcome.state === "waiting" || outcome.still_listed || staying
      ? "total.none_yet"
      : "total.none";
  return [
    h("p.amount", {}, t(total ? some : none, { total })),
    due && h("p.refund", {}, t("total.refund_due", { total: due })),
    refund && h("p.refund", {}, t("total.refunded", { total: refund })),
  ];
}

/** Return a note of the choice under which an award was made, and when it was saved. */
function madeUnder(view, { channel, certificate, request }) {
  const choice = { ...request, channel, certificate };
  const terms = part.choicePrice({ people: 1 }, choice) ?? part.wayName(choice);
  return h("small", {}, t("line.request", { time: moment(request.saved_at, view), terms }));
}

/** Return a warning if a live upgrade was given before its request was changed or withdrawn. */
export function overtaken({ statement }) {
  const codes = new Set(statement.lines.map((line) => !line.ended && line.request?.since));
  return [...codes].map((code) => code && h("p.card.warn", {}, t(`since.${code}`)));
}

/** Return the statement's entry for one award: its cabin, dates and payment. */
function entry(view, line) {
  const { statement } = view;
  const cabin = cabinIn(line);
  const price = part.price({ ...line, miles: String(line.miles) });
  const who = statement.people.length > 1 && nameOf(statement, line.person);
  const title = t(line.earlier ? "line.earlier" : line.ended ? "line.ended" : "line.live", {
    cabin,
  });
  const companionPays = line.person > 0 && t(`companion.${line.payment}`, { price });
  const unusable = line.certificate && line.ended === "payment_failed";
  return h(
    `article${line.ended ? ".ended" : ""}`,
    { key: line.award },
    h("h3", {}, who ? t("line.whose", { who, title }) : title),
    h("small", {}, t("line.at", { time: moment(line.at, view) })),
    line.ended &&
      part.line(coded("ended", unusable ? "certificate_failed" : line.ended, { cabin })),
    !line.ended && line.how === "airline" && part.line(t("status.gift")),
    line.payment === "not_charged" && part.line(t("line.price", { price })),
    line.certificate && h("p.payment", {}, t(`certificate.${line.certificate}`)),
    !(line.certificate && line.payment === "free") &&
      h("p.payment", {}, companionPays || coded("payment", line.payment, { price })),
    line.request && madeUnder(view, line),
    line.ended_at && h("small", {}, t("line.ended_at", { time: moment(line.ended_at, view) })),
  );
}

/** Return the card with a dated entry for each upgrade, the latest first. */
export function entries(view) {
  const lines = [...view.statement.lines].reverse();
  return (
    lines.length > 0 &&
    h(
      "section.card",
      { key: "statement" },
      h("h2", {}, t("line.title")),
      lines.map((line) => entry(view, line)),
    )
  );
}

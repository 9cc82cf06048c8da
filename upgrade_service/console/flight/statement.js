// Shows a passenger's statement (their awards and what each cost) in the gate's short words.

import { airportTime } from "../lib/airport-time.js";
import { h, tag } from "../lib/dom.js";
import { capital, count, grouped, moneyPrice } from "../lib/format.js";

const ENDINGS = {
  payment_failed: "Payment failed",
  downgrade: "Downgraded",
  declined: "Declined the upgrade",
  withdrawn: "Request withdrawn",
  replaced: "Replaced",
  bought: "Booked there themselves",
};
const PAYMENTS = {
  due: "to be charged",
  paid: "paid",
  not_charged: "not charged",
  refund_due: "due to be refunded",
  refunded: "refunded",
  kept: "kept, not refunded",
};
const CERTIFICATES = {
  due: "certificate to be used",
  used: "certificate used",
  not_used: "certificate not used",
  returned: "certificate goes back",
  kept: "certificate kept, not given back",
};

/** Return the statement's line for the passenger's most recent award. */
export const latestLine = ({ lines }) => lines.find((line) => !line.earlier);
/** Return in words why a statement line's award was revoked. */
export const endingOf = ({ ended, certificate }) =>
  certificate && ended === "payment_failed"
    ? "Certificate could not be used"
    : (ENDINGS[ended] ?? "Upgrade lost");

/** Return a tag that says whether a statement line's award is confirmed, or why it ended. */
export function lineState(line) {
  if (line.ended) return tag(line.ended === "bought" ? "plain" : "bad", endingOf(line));
  return line.confirmed ? tag("good", "✓ Confirmed") : tag("warn", "Unconfirmed");
}

/** Return what became of an award's price and certificate, as in "250 USD refunded". */
export function money(line) {
  const paid = line.payment !== "free" && `${moneyPrice(line)} ${PAYMENTS[line.payment]}`;
  const text = [CERTIFICATES[line.certificate], paid].filter(Boolean).join(", ") || "no charge";
  return [line.payment, line.certificate].includes("kept") ? h("strong.kept", {}, text) : text;
}

/** Return totals of miles and of cash by currency in words, or "nothing". */
export function amounts({ cash, miles }) {
  const parts = Object.entries(cash).map(([currency, sum]) => `${grouped(sum)} ${currency}`);
  return (
    [miles > 0 && `${grouped(miles)} miles`, ...parts].filter(Boolean).join(" + ") || "nothing"
  );
}

/** Return a section that lists a passenger's awards, the latest first, and the total they pay. */
export function statementSection({ lines, owed }, timeZone) {
  const item = (line) =>
    h(
      "li",
      { key: line.award },
      `${airportTime(line.at, timeZone)} `,
      h("strong", {}, capital(line.cabin)),
      line.how === "airline" && ", by the airline",
      ", ",
      money(line),
      " ",
      line.earlier ? tag("plain", `Earlier: ${endingOf(line).toLowerCase()}`) : lineState(line),
    );
  const spent = lines.filter((line) => ["due", "used", "kept"].includes(line.certificate)).length;
  const certificates = spent > 0 ? `, and use ${count(spent, "certificate")}` : "";
  return h(
    "section.statement",
    { key: "statement", "aria-label": "Statement" },
    h("h3", {}, "Upgrades"),
    h("ul", {}, lines.toReversed().map(item)),
    h("p", {}, h("strong", {}, `They pay ${amounts(owed)}${certificates}.`)),
  );
}

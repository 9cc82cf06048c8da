// What one passenger asked, won, paid and got back on one flight.

import { offered, wayName } from "../flight/passenger/offers.js";
import { amounts, statementSection } from "../flight/statement.js";
import { airportDay, airportTime } from "../lib/airport-time.js";
import { flightPath, get } from "../lib/api.js";
import { h, tag } from "../lib/dom.js";
import { actorName, capital, grouped, moneyPrice, price, words } from "../lib/format.js";
import { certificateOf, upgradeOf, whyRevoked } from "./awards.js";

const KINDS = {
  request: ["plain", "Asked"],
  status: ["plain", "Status"],
  award: ["info", "Won"],
  charge: ["good", "Charged"],
  confirmation: ["good", "Confirmed"],
  revocation: ["warn", "Revoked"],
  refund_due: ["bad", "Refund due"],
  refund: ["warn", "Refunded"],
  forfeit: ["bad", "Forfeited"],
};
const MOVED = {
  charge: "charged",
  refund_due: "due to be refunded",
  refund: "refunded",
  forfeit: "kept",
};

/** Fetch a passenger's history on a flight, and return the elements that show it. */
export async function historyOf(id, passenger) {
  // Only the flight knows whether a channel's amounts are cash or miles.
  const [{ steps, statement }, flight] = await Promise.all([
    get(flightPath(id, "passengers", passenger, "history")),
    get(flightPath(id)),
  ]);
  const items = steps.map((step) => item(step, flight));
  const { people, refunded, refund_due: due } = statement;
  const has = (payment) => statement.lines.some((line) => line.payment === payment);
  return [
    h("p", {}, whereTheySit(people[0])),
    statementSection(statement),
    has("refund_due") && h("p", {}, h("strong", {}, `Still to be refunded: ${amounts(due)}.`)),
    has("refunded") && h("p", {}, `Refunded in all: ${amounts(refunded)}.`),
    h("h3", {}, "What happened"),
    h("ol", { "aria-label": `History of ${passenger}` }, items),
    h("a", { href: `#/flights/${id}` }, "Open the flight"),
  ];
}

function whereTheySit({ travelling, cabin, seat }) {
  if (!travelling) return "Not travelling on this flight.";
  if (!cabin) return "No booking on this flight is known.";
  return `Sits in ${capital(cabin)}${seat ? `, seat ${seat}` : ""}.`;
}

/** Return a paragraph that links to the terms accepted. An address that is not https stays text. */
function termsAccepted(url) {
  const link = { href: url, target: "_blank", rel: "noopener noreferrer" };
  return h(
    "p.quiet",
    {},
    "Accepted the terms at ",
    /^https:\/\//i.test(url) ? h("a", link, url) : url,
  );
}

function item(step, flight) {
  const { at, kind, actor, event, terms_url: terms } = step;
  return h(
    "li",
    {},
    tag(...(KINDS[kind] ?? ["plain", capital(words(kind))])),
    h(
      "div",
      {},
      event ? ofEvent(event, flight) : ofAward(step),
      terms && event?.choices.length > 0 && termsAccepted(terms),
      h("small", {}, `${airportDay(at, "UTC")}, ${airportTime(at)} · ${actorName(actor)}`),
    ),
  );
}

function ofEvent(event, flight) {
  if (event.status) return h("p", {}, capital(words(event.status)));
  if (event.choices.length === 0) return h("p", {}, "Withdrew the request");
  const amounts = offered({ flight }, event);
  return event.choices.map((choice, n) => {
    const copay =
      choice.copay && `copay ${grouped(choice.copay)} ${event.currency ?? flight.currency}`;
    const terms = [wayName(choice), amounts[n] ?? choice.bid ?? choice.up_to, copay];
    return h("p", {}, event.choices.length > 1 && `${n + 1}. `, terms.filter(Boolean).join(", "));
  });
}

function ofAward({ at, kind, award, why }) {
  const upgrade = capital(upgradeOf(award));
  if (kind === "award") {
    const reason = why ? h("q", {}, why) : award.note;
    return [h("p", {}, `${upgrade}, for ${price(award)}`), reason && h("p.quiet", {}, reason)];
  }
  const refund = kind === "refund" && award.refunds?.find((entry) => entry.at === at);
  const about =
    award.state === "revoked"
      ? [whyRevoked(award), award.note]
      : [refund ? "paid twice" : award.reference && `payment reference ${award.reference}`];
  if (refund?.reference) about.push(`refund reference ${refund.reference}`);
  const moved = MOVED[kind] && `${moneyPrice(award)} ${MOVED[kind]}`;
  return h(
    "p",
    {},
    [
      capital(moved ?? certificateOf(award) ?? "no money moved"),
      moved && certificateOf(award),
      upgrade,
      ...about,
    ]
      .filter(Boolean)
      .join(" · "),
  );
}

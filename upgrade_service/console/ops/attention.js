// The card that lists the flights that need attention now, and why.

import { airportTime } from "../lib/airport-time.js";
import { get } from "../lib/api.js";
import { h, render } from "../lib/dom.js";
import { capital, count, route, untilDeparture, words } from "../lib/format.js";
import { refresher } from "../lib/live.js";
import { now, whoAmI } from "../lib/session.js";

const MOST = 1000;
const GRAVE = ["overfull", "not_told", "damaged", "award_without_ticket", "paid_twice"];
const REASONS = {
  overfull: ({ overfull }) => `Overfull: ${count(overfull, "passenger")} too many for the seats`,
  not_told: () => "A passenger has lost an upgrade, and has not been told",
  unconfirmed: ({ unconfirmed }) => `${count(unconfirmed, "upgrade")} not yet confirmed`,
  empty_seats: () => "Seats are about to fly empty while people wait for them",
  damaged: () => "The flight's records are damaged: call support",
  flight_incomplete: () => "Booking has not sent this flight's details, so it may be misspelled",
  unknown_policy: ({ policy }) => `The flight's policy, ${policy}, is not loaded`,
  manifest_shrank: () => "The latest passenger list looked cut short, so an earlier one is in use",
  manifest_overdue: () => "Passenger lists have stopped coming, so a sold seat may look open",
  unknown_cabin: () => "A record names a cabin that the policy does not have",
  terms_mismatch: () => "The flight's own prices or quotas do not fit its policy",
  events_rejected: () => "An update about a passenger was rejected, so their record may be old",
  status_after_cancellation: () => "A passenger's status changed after they had cancelled",
  booking_after_cancellation: () => "A passenger's booking changed after they had cancelled",
  ticket_without_award: () => "A ticket is in a cabin that was neither bought nor awarded",
  ticket_in_doubt: () => "A ticket still shows an upgrade that was taken back",
  refund_due: () => "A refund is due, and booking has not confirmed paying it",
  award_without_ticket: () => "An upgrade is confirmed, but the ticket is for a lower cabin",
  ticket_not_restored: () => "An upgrade was taken back, but the ticket was never changed back",
  paid_twice: () => "An upgrade was confirmed with two payments, so one needs refunding",
  request_withdrawn: () => "Booking withdrew a request that a passenger or an agent had saved",
  not_one_seat: () => "An upgraded passenger's booking is not for exactly one seat",
  agent_overrides: () => "Another system disagrees with a change by an agent or a passenger",
  awarded_after_close: () => "An upgrade was given after the flight had closed",
  seat_conflict: () => "Two passengers hold one seat",
  possible_duplicate: () => "Two passengers have one name and locator, and both can be charged",
  policy_mismatch: () => "An upgrade is to a cabin that the policy lacks, which stops all others",
};

export function attention(signal) {
  const title = h("h2", {}, "Needs attention");
  const figure = h("span.quiet");
  const list = h("div.scroll", { tabindex: 0, role: "group", "aria-label": "Flights" });
  const say = (text) => render(list, h("p.empty", {}, text));

  async function load() {
    const { items, cursor } = await get("/v1/flights", {
      attention: true,
      limit: MOST,
      max_age: 10,
    });
    render(
      figure,
      items.length > 0 && `${cursor ? "The first " : ""}${count(items.length, "flight")}`,
    );
    if (items.length === 0) {
      return say(`No flight ${whoAmI()?.stations ? "from your stations " : ""}needs attention.`);
    }
    // Open flights come first, since most can still be done for them.
    const isOver = (flight) => flight.status !== "open";
    render(list, h("ul.rows", {}, items.toSorted((a, b) => isOver(a) - isOver(b)).map(line)));
  }

  const onRefusal = (refusal) => say(`${capital(refusal.message)}.`);
  refresher(load, { signal, every: 3000, onRefusal })();
  return h(
    "section.card.needs",
    { "aria-label": "Needs attention" },
    h("div.card-head", {}, title, figure),
    list,
  );
}

function line(flight) {
  const reason = (code) =>
    h(
      "p.notice",
      { class: GRAVE.includes(code) ? "bad" : "warn" },
      Object.hasOwn(REASONS, code) ? REASONS[code](flight) : capital(words(code)),
    );
  return h(
    "li",
    { key: flight.id },
    h(
      "p",
      {},
      h("a.strong", { href: `#/flights/${flight.id}` }, flight.number),
      ` ${route(flight)}`,
      h("small", {}, whenAndWhere(flight)),
    ),
    h("div", {}, flight.attention.map(reason)),
  );
}

function whenAndWhere({ departs_at: at, time_zone: zone, gate, status, date }) {
  const when = at ? `${airportTime(at, zone)}, ${untilDeparture(at, now())}` : date;
  return [when, status === "open" ? gate && `gate ${gate}` : status].filter(Boolean).join(" · ");
}

// The live log, the newest entry first.

import { airportDay } from "../lib/airport-time.js";
import { get } from "../lib/api.js";
import { field, h, options, render, table, tag } from "../lib/dom.js";
import { actorName, capital, count, words } from "../lib/format.js";
import { refresher } from "../lib/live.js";
import { may, whoAmI } from "../lib/session.js";
import { follow } from "../lib/streams.js";
import { moneyOf, upgradeOf, whyRevoked } from "./awards.js";
import { flightLink } from "./breakdown.js";

const SHOWN = 100;
const GATHER_MS = 300;
const HEADINGS = ["Time (UTC)", "What", "Flight", "By", "Detail"];
const TYPES = [
  ["", "All about flights"],
  ["clear", "Clears"],
  ["award", "All award changes"],
  ["award.created", "Awards made"],
  ["award.confirmed", "Confirmations"],
  ["award.revoked", "Revocations"],
  ["action", "Actions by agents and passengers"],
  ["link", "Ended links"],
  ["cabin.overfull", "Overfull cabins"],
  ["event.rejected", "Rejected events"],
  ["policy", "Policy changes"],
  ["access", "Refused access"],
];
const TONES = {
  "clear.committed": "info",
  "award.confirmed": "good",
  "award.revoked": "warn",
  "cabin.overfull": "bad",
  "event.rejected": "bad",
  "policy.changed": "info",
  "access.refused": "bad",
};
const LINK_ENDINGS = {
  deleted: "All their links were ended",
  erasure: "All their links were ended by an erasure",
  over_limit: "Their oldest link gave way to a new one",
};

export function liveLog(signal, exportButton) {
  const entries = h("div.scroll", { tabindex: 0, role: "group", "aria-label": "Log entries" });
  const flight = h("input", { type: "search", placeholder: "UA123" });
  const type = h("select", {}, options(offeredTypes()));
  const filters = () => {
    const typed = flight.disabled ? "" : flight.value.trim();
    return { [typed.includes("-") ? "flight" : "number"]: typed, type: type.value };
  };
  let watching = new AbortController();
  signal.addEventListener("abort", () => watching.abort());

  function restart(event) {
    event?.preventDefault();
    flight.disabled = ["policy", "access"].includes(type.value); // these belong to no flight
    watching.abort();
    watching = new AbortController();
    watch(filters(), entries, watching.signal);
  }

  restart();
  return h(
    "section.card.ledger.log",
    { "aria-label": "Log" },
    h(
      "form.card-head",
      { onsubmit: restart, onchange: restart },
      h("h2", {}, "Log"),
      field("Flight", flight),
      field("Show", type),
      exportButton(filters),
    ),
    entries,
  );
}

/**
 * Return the types of log entry that the user may filter by. Entries about no flight belong to no
 * station, so those types are hidden from a user who is limited to stations.
 */
function offeredTypes() {
  const wholeNetwork = !whoAmI().stations;
  const offered = {
    policy: wholeNetwork,
    access: wholeNetwork && may("audit"),
    link: may("audit"),
  };
  return TYPES.filter(([type]) => offered[type] ?? true);
}

/** Draw the newest matching log entries in `target`, and again whenever more arrive. */
function watch(query, target, signal) {
  const show = (content) => signal.aborted || render(target, content);

  async function load() {
    const { items, cursor } = await get("/v1/logs", { ...query, order: "newest", limit: SHOWN });
    show([
      items.length > 0 && table("Log", HEADINGS, items.map(row)),
      // Under a filter that few entries pass, the service gives up before the log's end.
      cursor
        ? h("p.more", {}, "Older entries are not shown. The export searches them too.")
        : items.length === 0 && h("p.empty", {}, "No entries."),
    ]);
    await new Promise((resolve) => setTimeout(resolve, GATHER_MS)); // so a burst is one reload
  }

  const onRefusal = (refusal) => show(h("p.empty", {}, `${capital(refusal.message)}.`));
  const refresh = refresher(load, { signal, onRefusal });
  const onMessages = () => void refresh(); // unawaited, so that a burst is one reload
  follow("/v1/logs/stream", { query, signal, onOpen: refresh, onMessages, onRefusal });
  refresh();
}

const utcClock = (moment) => new Date(moment).toISOString().slice(11, 19);

function row(entry) {
  return h(
    "tr",
    { key: entry.id },
    h("td", {}, utcClock(entry.at), h("span.quiet", {}, ` ${airportDay(entry.at, "UTC")}`)),
    h("td", {}, tag(TONES[entry.type] ?? "plain", capital(words(entry.type)))),
    h("td", {}, entry.flight && flightLink(entry.flight)),
    h("td", {}, actorName(entry.actor)),
    h("td.detail", {}, detail(entry)),
  );
}

function detail({
  award,
  clear,
  cabin,
  overfull,
  errors,
  event,
  policy,
  refusal,
  passenger,
  cause,
}) {
  if (award) {
    const terms = `${award.passenger} to ${upgradeOf(award)}`;
    return [terms, whyRevoked(award), moneyOf(award), award.note].filter(Boolean).join(" · ");
  }
  if (clear) {
    const empty = `${count(clear.seats_left_empty, "seat")} left empty`;
    return `${capital(clear.phase)}: ${count(clear.awards, "award")}, ${empty}`;
  }
  if (cabin) return `${capital(cabin)} is ${overfull ? `over by ${overfull}` : "no longer over"}`;
  if (policy) return `${policy.name} is now at version ${policy.version}`;
  if (refusal) {
    const times = count(refusal.count, "time");
    return `${refusal.status} on ${refusal.route}, ${times}: ${refusal.detail}`;
  }
  if (cause) return `${passenger} · ${LINK_ENDINGS[cause]}`;
  if (errors) return errors.map((error) => error.message).join(" · ");
  return [event.type, event.passenger ?? event.cabin, eventDetail(event)]
    .filter(Boolean)
    .join(" · ");
}

function eventDetail({ status, seat, capacity, blocked, choices }) {
  if (capacity != null) return `${count(capacity, "seat")}, ${blocked ?? 0} blocked`;
  if (choices) return choices.length ? count(choices.length, "choice") : "withdrawn";
  return status ? words(status) : seat;
}

// The departures page: a searchable list of flights by departure time.

import { airportDay, airportTime } from "../lib/airport-time.js";
import { get } from "../lib/api.js";
import { field, h, render, table, tag } from "../lib/dom.js";
import { capital, count, route, untilDeparture } from "../lib/format.js";
import { refresher } from "../lib/live.js";
import { now } from "../lib/session.js";

const PAGE = 50;
const LOOK_BACK_MS = 2 * 3600_000;
const HEADINGS = [
  ...["Departs (local time)", "Flight", "Route", "Gate"],
  ...[">Open seats", ">Waiting", ">Upgraded", "Needs attention"],
];

export function showDepartures(root, signal) {
  document.title = "Departures · Upgrades";
  let pages = 1;
  let loaded = null;
  const advice = h("div", { role: "status" });
  const list = h("section.card.departures");
  const restart = () => {
    pages = 1;
    render(advice);
    return refresh();
  };
  const search = h("input", { type: "search", placeholder: "UA123 or SFO", oninput: restart });
  const date = h("input", { type: "date", oninput: restart });
  const incomplete = h("input", { type: "checkbox", onchange: restart });
  const filters = () => [
    search.value.toUpperCase().replace(/\s/g, ""),
    date.value,
    incomplete.checked,
  ];

  async function load() {
    const asked = filters();
    const query = queryFor(...asked);
    const shown = [];
    let cursor = null;
    do {
      const found = await get("/v1/flights", { ...query, cursor, limit: PAGE, max_age: 10 });
      if (signal.aborted || `${asked}` !== `${filters()}`) return;
      shown.push(...found.items);
      cursor = found.cursor;
    } while (cursor && shown.length < pages * PAGE); // a filtered page may be short
    loaded = { asked, shown, cursor };
    const later = () => {
      pages += 1;
      refresh();
    };
    render(
      list,
      shown.length ? table("Departures", HEADINGS, shown.map(row)) : nothing(),
      cursor && h("p.more", {}, h("button", { type: "button", onclick: later }, "Later flights")),
    );
  }

  const nothing = () => {
    const none = incomplete.checked ? "Every flight has its details." : "No flight is to come.";
    return h("p.empty", {}, search.value || date.value ? "No flight matches." : none);
  };
  const onRefusal = (refusal) => render(list, h("p.empty", {}, refusal.message));
  const refresh = refresher(load, { signal, every: 3000, onRefusal });

  async function openOnlyFit(event) {
    event.preventDefault();
    await refresh();
    if (signal.aborted || `${loaded?.asked}` !== `${filters()}` || !loaded.shown.length) return;
    const flight = !loaded.cursor && onlyFit(loaded.shown, loaded.asked[0]);
    if (flight) location.hash = `#/flights/${flight.id}`;
    else render(advice, h("p.notice.info", {}, "More than one flight fits. Choose one below."));
  }

  root.append(
    h(
      "form.heading",
      { role: "search", onsubmit: openOnlyFit },
      h("h1", {}, "Departures"),
      field("Flight or airport", search),
      field("Date", date),
      h("button", {}, "Open"),
      h("label.check.lacking", {}, incomplete, "Only flights without details"),
    ),
    advice,
    list,
  );
  search.focus();
  refresh();
}

/** Return the query that searches for an airport, a whole flight number or a part of one. */
function queryFor(text, date, incomplete) {
  const since = !date && !incomplete && new Date(now() - LOOK_BACK_MS).toISOString();
  const query = { date, since, incomplete };
  if (/^[A-Z]{3}$/.test(text)) return { ...query, airport: text };
  if (/^([A-Z]{2,3}|[A-Z]\d|\d[A-Z])\d{1,4}[A-Z]?$/.test(text)) return { ...query, number: text };
  return { ...query, number_contains: unpadded(text) };
}

const unpadded = (digits) => digits.replace(/^0+(?=\d)/, "");

/** Return the one flight that the text can mean, or null. "120" means QA120 rather than HB1200. */
function onlyFit(flights, text) {
  if (flights.length === 1) return flights[0];
  const digits = ({ number }) => number.replace(/^([A-Z]{3}|..)/, "");
  const exact = flights.filter((flight) => digits(flight) === unpadded(text));
  const [first, second] = (exact.length ? exact : flights).filter((flight) => !isGone(flight));
  // An open flight past its time may have left or may be late, so the agent chooses.
  return first && !second && !isPastDeparture(first) ? first : null;
}

const isPastDeparture = ({ departs_at: at }) => at && new Date(at) < now();

const isGone = (flight) =>
  flight.status === "cancelled" || (flight.status === "closed" && isPastDeparture(flight));

function row(flight) {
  const known = !flight.damaged && flight.departs_at;
  const figure = (n, label) => h("td.number", { "data-label": known && label }, known && `${n}`);
  return h(
    "tr",
    { key: flight.id, class: (flight.overfull > 0 || flight.damaged) && "alarm" },
    h("td.when", {}, departs(flight)),
    h("td", {}, h("a.strong", { href: `#/flights/${flight.id}` }, flight.number)),
    h("td.together.clipped", {}, route(flight)),
    h("td.clipped", { "data-label": flight.gate && "Gate" }, flight.gate),
    figure(flight.open, "Open"),
    figure(flight.waiting, "Waiting"),
    figure(flight.awarded, "Upgraded"),
    h("td.attention", {}, attention(flight)),
  );
}

function departs({ departs_at: at, time_zone: zone, date }) {
  if (!at) return h("span.quiet", {}, `${airportDay(date, "UTC")}, time unknown`);
  return [
    h("strong", {}, `${airportTime(at, zone)} `),
    h("span.quiet", {}, `${airportDay(at, zone)}, `, untilDeparture(at, now())),
  ];
}

/** Return the tags that say what needs attention on a flight. */
function attention(flight) {
  if (flight.damaged) return tag("bad", "Damaged: call support");
  if (!flight.departs_at) return tag("warn", "No details yet");
  const due = flight.status === "open" && new Date(flight.departs_at) - now() < 3600_000;
  return [
    flight.status !== "open" && tag("plain", capital(flight.status)),
    flight.overfull > 0 && tag("bad", `Overfull by ${flight.overfull}`),
    due && flight.open > 0 && flight.waiting > 0 && tag("info", "Open seats, people waiting"),
    flight.unconfirmed > 0 && tag("warn", `${flight.unconfirmed} unconfirmed`),
    flight.warning_count > 0 && tag("warn", count(flight.warning_count, "warning")),
  ];
}

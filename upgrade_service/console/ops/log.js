// The live log, the newest entry first.

import { get } from "../lib/api.js";
import { field, h, options, render, table, tag } from "../lib/dom.js";
import { capital, clock, count, day, price, words } from "../lib/format.js";
import { follow, refresher } from "../lib/live.js";

const SHOWN = 100;
const GATHER_MS = 300;
const HEADINGS = ["Time", "What", "Flight", "By", "Detail"];
const TYPES = [
  ["", "Everything"],
  ["clear", "Clears"],
  ["award", "All award changes"],
  ["award.created", "Awards made"],
  ["award.confirmed", "Confirmations"],
  ["award.revoked", "Revocations"],
  ["cabin.overfull", "Overfull cabins"],
  ["event.rejected", "Rejected events"],
];
const TONES = {
  "clear.committed": "info",
  "award.confirmed": "good",
  "award.revoked": "warn",
  "cabin.overfull": "bad",
  "event.rejected": "bad",
};

export function liveLog(signal, exportButton) {
  const entries = h("div.scroll", { tabindex: 0, role: "group", "aria-label": "Log entries" });
  const flight = h("input", { type: "search", placeholder: "UA123-2026-12-20-SFO" });
  const type = h("select", {}, options(TYPES));
  const filters = () => ({ flight: flight.value.trim(), type: type.value });
  let watching = new AbortController();
  signal.addEventListener("abort", () => watching.abort());

  function restart(event) {
    event?.preventDefault();
    watching.abort();
    watching = new AbortController();
    watch(filters(), entries, watching.signal);
  }

  restart();
  return h(
    "section.card.log",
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

function watch(query, target, signal) {
  const show = (content) => signal.aborted || render(target, content);

  async function load() {
    const { items } = await get("/v1/logs", { ...query, order: "newest", limit: SHOWN });
    show(items.length ? table("Log", HEADINGS, items.map(row)) : h("p.empty", {}, "No entries."));
    await new Promise((resolve) => setTimeout(resolve, GATHER_MS)); // so a burst is one reload
  }

  const onRefusal = (refusal) => show(h("p.empty", {}, `${refusal.message}.`));
  const refresh = refresher(load, { signal, onRefusal });
  follow(query, { signal, onOpen: refresh, onEntry: refresh });
  refresh();
}

function row(entry) {
  return h(
    "tr",
    { key: entry.id },
    h("td", {}, clock(entry.at), h("span.quiet", {}, ` ${day(entry.at)}`)),
    h("td", {}, tag(TONES[entry.type] ?? "plain", capital(words(entry.type)))),
    h("td", {}, entry.flight && h("a", { href: `#/flights/${entry.flight}` }, entry.flight)),
    h("td", {}, entry.actor),
    h("td.detail", {}, detail(entry)),
  );
}

function detail({ award, clear, cabin, overfull, errors, event }) {
  if (award) {
    const terms = `${award.passenger} to ${award.cabin} by ${award.channel}, ${price(award)}`;
    return [terms, award.reason && words(award.reason), award.note].filter(Boolean).join(" · ");
  }
  if (clear) {
    const empty = `${count(clear.seats_left_empty, "seat")} left empty`;
    return `${capital(clear.phase)}: ${count(clear.awards, "award")}, ${empty}`;
  }
  if (cabin) return `${capital(cabin)} is ${overfull ? `over by ${overfull}` : "no longer over"}`;
  if (errors) return errors.map((error) => error.message).join(" · ");
  return [event.type, event.passenger ?? event.cabin, event.status].filter(Boolean).join(" · ");
}

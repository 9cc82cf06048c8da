// The figures by flight, route or station.

import { get } from "../lib/api.js";
import { field, h, options, render, table } from "../lib/dom.js";
import { calendarDay, capital, grouped } from "../lib/format.js";
import { refresher } from "../lib/live.js";
import { fromAddress, keepInAddress } from "./address.js";
import { CASH } from "./charts.js";

const EVERY_MS = 15_000; // its cost grows with the number of flights, unlike the summary's
const GROUPINGS = ["route", "station", "flight"].map((by) => [by, capital(by)]);
const COUNTS = {
  awards: "Awards",
  unconfirmed: "Of them unconfirmed",
  revoked: "Revoked",
  seats_left_empty: "Left empty",
  miles: "Miles",
  forfeited_miles: "Forfeited miles",
};
const FIGURES = [COUNTS, CASH].flatMap(Object.values).map((name) => `>${name}`);

/**
 * Return the card of figures by flight, route or station, a function that reloads it, and a
 * function that sets the currencies by which it can be sorted.
 */
export function breakdown(range, exportButton, signal) {
  const rows = h("div.scroll", { tabindex: 0, role: "group", "aria-label": "Figures" });
  const by = h("select", {}, options(GROUPINGS, fromAddress("by")));
  const origin = h("input", {
    type: "search",
    placeholder: "SFO, LAX",
    value: fromAddress("origin"),
  });
  const sort = h("select");
  const say = (text) => render(rows, h("p.empty", {}, text));
  const airports = () => origin.value.split(/[\s,]+/).filter(Boolean);
  const currentQuery = () => ({
    ...range(),
    by: by.value,
    origin: airports().join(","),
    sort: sort.value && "revenue",
    currency: sort.value,
  });

  /** Offer a sort by revenue in each currency, as they do not add up. The chosen one stays. */
  function offerCurrencies(currencies, chosen = sort.value) {
    const codes = [...new Set([...currencies, chosen])].filter((code) => /^[A-Z]{3}$/.test(code));
    const orders = [["", "Awards"], ...codes.sort().map((code) => [code, `Revenue in ${code}`])];
    render(sort, options(orders));
    sort.value = codes.includes(chosen) ? chosen : "";
  }
  offerCurrencies([], fromAddress("sort"));

  async function load() {
    if (!airports().every((code) => /^[a-z]{3}$/i.test(code))) {
      return say("Give each airport as three letters, as in SFO, LAX.");
    }
    const query = currentQuery();
    const found = await get("/v1/summary/flights", query);
    if (found.rows.length === 0) return say("No flight has figures in these days.");
    const most = query.currency ? `confirmed cash in ${query.currency}` : "awards";
    const headings = [
      capital(query.by),
      ...(query.by === "flight" ? [] : [">Flights"]),
      ...FIGURES,
    ];
    render(
      rows,
      table(
        `Figures by ${query.by}`,
        headings,
        found.rows.map((figures) => row(figures, query.by)),
      ),
      found.more &&
        h(
          "p.more",
          {},
          `These are the ${found.rows.length} with the most ${most}. The export has them all.`,
        ),
    );
  }

  const onRefusal = (refusal) => say(`${capital(refusal.message)}.`);
  const refresh = refresher(load, { signal, every: EVERY_MS, onRefusal });
  const restart = (event) => {
    event.preventDefault();
    keepInAddress({ by: by.value, origin: airports().join(","), sort: sort.value });
    refresh();
  };
  const card = h(
    "section.card.ledger",
    { "aria-label": "Flights, routes and stations" },
    h(
      "form.card-head",
      { onsubmit: restart, onchange: restart },
      h("h2", {}, "Flights, routes and stations"),
      field("Leaving from", origin),
      field("Group by", by),
      field("Sort by", sort),
      exportButton("table", "/v1/summary/flights.csv", currentQuery),
    ),
    rows,
  );
  return [card, refresh, offerCurrencies];
}

function row(figures, by) {
  const cash = (part) => {
    const sums = figures.revenue.filter((sum) => Number(sum[part]) > 0);
    const lines = sums.map((sum) => h("div", {}, `${grouped(sum[part])} ${sum.currency}`));
    return h("td.number", {}, lines.length ? lines : "None");
  };
  return h(
    "tr",
    { key: figures.key },
    h("td.strong", {}, by === "flight" ? flightLink(figures.key) : figures.key.replace("-", " → ")),
    by !== "flight" && h("td.number", {}, grouped(figures.flights)),
    Object.keys(COUNTS).map((name) => h("td.number", {}, grouped(figures[name]))),
    Object.keys(CASH).map(cash),
  );
}

/** Split a flight id into its number, and its origin and date: `["UA1", "SFO, 20 Dec"]`. */
export const flightName = (id) => [
  id.slice(0, -15),
  `${id.slice(-3)}, ${calendarDay(id.slice(-14, -4))}`,
];

export function flightLink(id) {
  const [number, which] = flightName(id);
  return [h("a", { href: `#/flights/${id}` }, number), h("span.quiet.light", {}, ` ${which}`)];
}

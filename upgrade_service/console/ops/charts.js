// The summary as bars. Each carries its figure as text.

import { h } from "../lib/dom.js";
import { calendarDay, capital, count, grouped } from "../lib/format.js";

const LABELS_THAT_FIT = 8;

export function charts({ total, days }) {
  const live = `${grouped(total.unconfirmed)} unconfirmed · ${grouped(total.revoked)} more revoked`;
  const empty = days.map((each) => [calendarDay(each.date), each.seats_left_empty]);
  return [
    card("Awards by channel", grouped(total.awards), live, byChannel(total.by_channel)),
    card("Revenue by currency", null, `Also ${grouped(total.miles)} miles`, revenue(total.revenue)),
    card(
      "Seats left empty",
      grouped(total.seats_left_empty),
      `After each flight's latest gate clear · ${count(total.clears, "clear")} in all`,
      columns(empty),
    ),
  ];
}

function card(title, figure, note, chart) {
  return h(
    "section.card.chart",
    { "aria-label": title },
    h("div.card-head", {}, h("h2", {}, title), h("strong.figure", {}, figure)),
    h("div.plot", {}, chart.length === 0 ? h("p.empty", {}, "No awards in these days.") : chart),
    h("p.foot", {}, note),
  );
}

function bar(label, text, share, kind = "solid") {
  const track = h("span.track", {}, h(`i.${kind}`, { "--share": share || 0 }));
  return h("p.bar-row", {}, h("span", {}, label), track, h("span.number", {}, text));
}

function byChannel(counts) {
  const most = Math.max(...Object.values(counts));
  return Object.entries(counts)
    .sort(([, a], [, b]) => b - a)
    .map(([channel, n]) => bar(capital(channel), grouped(n), n / most));
}

/** Currencies do not add up, so each has a scale of its own. */
function revenue(totals) {
  return totals.map(({ currency, confirmed, unconfirmed }) => {
    const most = Math.max(confirmed, unconfirmed);
    return [
      bar("Confirmed", `${grouped(confirmed)} ${currency}`, confirmed / most),
      bar("Unconfirmed", `${grouped(unconfirmed)} ${currency}`, unconfirmed / most, "hatched"),
    ];
  });
}

function columns(points) {
  const most = Math.max(1, ...points.map(([, n]) => n));
  const every = Math.ceil(points.length / LABELS_THAT_FIT);
  const column = ([label, n], i) =>
    h(
      "li",
      { title: `${label}: ${n}`, class: i % every > 0 && "unlabelled" },
      h("span.value", {}, grouped(n)),
      h("i.solid", { "--share": n / most }),
      h("span.label", {}, label),
    );
  return h("ol.columns", {}, points.map(column));
}

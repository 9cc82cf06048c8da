// The summary as bars. Each carries its figure as text.

import { h } from "../lib/dom.js";
import { calendarDay, capital, count, grouped } from "../lib/format.js";

const LABELS_THAT_FIT = 7;

export function charts({ total, days }) {
  const live = `${grouped(total.unconfirmed)} unconfirmed · ${grouped(total.revoked)} more revoked`;
  const empty = days.map((day) => ({ date: day.date, solid: day.seats_left_empty }));
  return [
    card(
      "Awards by channel",
      grouped(total.awards),
      `${live} · ${grouped(total.miles)} miles`,
      byChannel(total.by_channel),
    ),
    total.revenue.filter(tookCash).map((sums) => revenue(sums, days)),
    card(
      "Seats left empty",
      grouped(total.seats_left_empty),
      `At closing, or the latest gate clear · ${count(total.clears, "clear")}`,
      columns(empty),
    ),
  ];
}

export const tookCash = ({ confirmed, unconfirmed, forfeited }) =>
  [confirmed, unconfirmed, forfeited].some((amount) => Number(amount) > 0);

function card(title, figure, note, chart) {
  return h(
    "section.card.chart",
    { key: title, "aria-label": title },
    h("div.card-head", {}, h("h2", {}, title), h("strong.figure", {}, figure)),
    h("div.plot", {}, chart.length === 0 ? h("p.empty", {}, "No awards in these days.") : chart),
    h("p.foot", {}, note),
  );
}

function byChannel(counts) {
  const most = Math.max(...Object.values(counts));
  const bar = ([channel, n]) =>
    h(
      "p.bar-row",
      {},
      h("span", {}, capital(channel)),
      h("span.track", {}, h("i.solid", { "--share": n / most })),
      h("span.number", {}, grouped(n)),
    );
  return Object.entries(counts)
    .sort(([, a], [, b]) => b - a)
    .map(bar);
}

/** Currencies do not add up, so each has a chart and a scale of its own. */
function revenue({ currency, confirmed, unconfirmed, forfeited }, days) {
  const points = days.map(({ date, revenue }) => {
    const own = revenue.find((each) => each.currency === currency);
    return { date, solid: own?.confirmed ?? 0, hatched: own?.unconfirmed ?? 0 };
  });
  const legend = [
    [h("i.swatch.solid"), "Confirmed "],
    [h("i.swatch.hatched"), `${grouped(unconfirmed)} unconfirmed`],
    Number(forfeited) > 0 && ` · ${grouped(forfeited)} forfeited`,
  ];
  return card(`Revenue in ${currency}`, grouped(confirmed), legend, columns(points));
}

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

function columns(points) {
  const most = Math.max(1, ...points.map((p) => Number(p.solid) + Number(p.hatched ?? 0)));
  const every = Math.ceil(points.length / LABELS_THAT_FIT);
  const column = ({ date, solid, hatched }, i) => {
    const more = Number(hatched) > 0;
    const exact = `${calendarDay(date)}: ${grouped(solid)}`;
    const title = more ? `${exact}, and ${grouped(hatched)} unconfirmed` : exact;
    return h(
      "li",
      { title, "aria-label": title, class: (points.length - 1 - i) % every > 0 && "unlabelled" },
      h("span.value", {}, compact.format(Number(solid) + Number(hatched ?? 0))),
      more && h("i.hatched", { "--share": hatched / most }),
      h("i.solid", { "--share": solid / most }),
      h("span.label", {}, calendarDay(date)),
    );
  };
  return h("ol.columns", { class: every > 1 && "dense" }, points.map(column));
}

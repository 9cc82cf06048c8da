// Bar charts of revenue, awards and empty seats. Each bar carries its figure as text.

import { h } from "../lib/dom.js";
import { calendarDay, capital, count, grouped } from "../lib/format.js";

const LABELS_THAT_FIT = 7;
/** The labels of the three kinds of revenue. No figure on the page adds one to another. */
export const CASH = {
  confirmed: "Confirmed cash",
  unconfirmed: "Not yet confirmed",
  forfeited: "Kept from forfeits",
};

export function charts({ total, days }) {
  const live = `${grouped(total.unconfirmed)} of them not yet confirmed`;
  const forfeited =
    total.forfeited_miles > 0 && `${grouped(total.forfeited_miles)} more kept from forfeits`;
  const miles = [`${grouped(total.miles)} miles`, forfeited].filter(Boolean).join(", and ");
  const empty = days.map((day) => ({ date: day.date, solid: day.seats_left_empty }));
  const channels = Object.entries(total.by_channel).sort(([, a], [, b]) => b - a);
  const paid = total.revenue.filter(hasCash);
  return [
    paid.map((sums) => revenue(sums, days)),
    paid.length === 0 &&
      card("Revenue", "0", null, h("p.empty", {}, "No cash from these flights.")),
    card(
      "Awards by channel",
      grouped(total.awards),
      `${live} · ${grouped(total.revoked)} more revoked · ${miles}`,
      bars(channels.map(([channel, n]) => [capital(channel), n])),
    ),
    card(
      "Seats left empty",
      grouped(total.seats_left_empty),
      `At closing, or the latest gate clear · ${count(total.clears, "clear")}`,
      columns(empty),
    ),
  ];
}

const hasCash = (sums) => Object.keys(CASH).some((part) => Number(sums[part]) > 0);

function card(title, figure, note, chart) {
  return h(
    "section.card.chart",
    { key: title, "aria-label": title },
    h("div.card-head", {}, h("h2", {}, title), h("strong.figure", {}, figure)),
    h(
      "div.plot",
      { class: chart[0]?.matches?.(".bar-row") && "with-bars" },
      chart.length === 0 ? h("p.empty", {}, "No awards on these flights.") : chart,
    ),
    note && h("p.foot", {}, note),
  );
}

function bars(rows) {
  const most = Math.max(...rows.map(([, amount]) => amount));
  return rows.map(([label, amount, fill = "solid"]) =>
    h(
      "p.bar-row",
      {},
      h("span", {}, label),
      h("span.track", {}, h(`i.${fill}`, { "--share": amount / most })),
      h("span.number", {}, grouped(amount)),
    ),
  );
}

/** Return the chart of one currency's revenue. Currencies do not add up, so each has its own. */
function revenue({ currency, confirmed, unconfirmed, forfeited }, days) {
  const title = `Revenue in ${currency}`;
  const headline = [grouped(confirmed), h("span.light.quiet", {}, " confirmed")];
  if (days.length === 1) {
    const parts = [
      [CASH.confirmed, confirmed],
      [CASH.unconfirmed, unconfirmed, "hatched"],
      [CASH.forfeited, forfeited, "kept"],
    ];
    return card(title, headline, `From the flights of ${calendarDay(days[0].date)}`, bars(parts));
  }
  const points = days.map(({ date, revenue }) => {
    const sums = revenue.find((amounts) => amounts.currency === currency);
    return { date, solid: sums?.confirmed ?? 0, hatched: sums?.unconfirmed ?? 0 };
  });
  const legend = [
    [h("i.swatch.solid"), "Confirmed "],
    [h("i.swatch.hatched"), `+${grouped(unconfirmed)} not yet confirmed`],
    Number(forfeited) > 0 && ` · +${grouped(forfeited)} kept from forfeits`,
  ];
  return card(title, headline, legend, columns(points));
}

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

function columns(points) {
  const most = Math.max(1, ...points.map((p) => Number(p.solid) + Number(p.hatched ?? 0)));
  const every = Math.ceil(points.length / LABELS_THAT_FIT);
  const column = ({ date, solid, hatched }, i) => {
    const more = Number(hatched) > 0;
    const exact = `${calendarDay(date)}: ${grouped(solid)}`;
    const title = more ? `${exact}, and ${grouped(hatched)} not yet confirmed` : exact;
    return h(
      "li",
      { title, "aria-label": title, class: (points.length - 1 - i) % every > 0 && "unlabelled" },
      more && h("span.value.quiet", {}, `+${compact.format(hatched)}`),
      more && h("i.hatched", { "--share": hatched / most }),
      h("span.value", {}, compact.format(solid)),
      h("i.solid", { "--share": solid / most }),
      h("span.label", {}, calendarDay(date)),
    );
  };
  return h("ol.columns", { class: every > 1 && "dense" }, points.map(column));
}

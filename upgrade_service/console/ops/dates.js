// Which flight dates the figures cover: a span counted from today, or any two dates.

import { field, h, options } from "../lib/dom.js";
import { now } from "../lib/session.js";
import { fromAddress, keepInAddress } from "./address.js";

/** The first and last day of each named span, in days from today. */
const SPANS = {
  Today: [0, 0],
  "Last 7 days": [-6, 0],
  "Last 14 days": [-13, 0],
  "Last 30 days": [-29, 0],
  "Next 7 days": [1, 7],
};
const OTHER = "Other dates";

/** Return the fields that choose a range of dates, and a function that gives its `{ from, to }`. */
export function dateRange(onchange) {
  const names = [...Object.keys(SPANS), OTHER].map((name) => [name, name]);
  const [from, to] = ["from", "to"].map((end) =>
    h("input", {
      type: "date",
      max: "9999-12-31",
      value: fromAddress(end),
      onchange: () => choose(OTHER),
    }),
  );
  const first = from.value && to.value ? OTHER : fromAddress("span");
  const span = h("select", { onchange: () => choose(span.value) }, options(names, first));
  let chosen = { from: from.value || dayFromToday(0), to: to.value || dayFromToday(0) };

  /** Return the chosen dates. A named span, such as "Today", moves on at midnight. */
  function range() {
    if (span.value === OTHER) return chosen;
    const [start, end] = SPANS[span.value].map(dayFromToday);
    if (chosen.from !== start || chosen.to !== end) show({ from: start, to: end });
    return chosen;
  }

  function show(dates) {
    chosen = dates;
    [from.value, to.value] = [dates.from, dates.to];
  }

  function choose(name) {
    span.value = name;
    if (name === OTHER) {
      if (!(from.value && to.value)) return; // one is still being typed
      chosen = { from: from.value, to: to.value };
      keepInAddress({ span: "", ...chosen });
    } else {
      show(range());
      keepInAddress({ span: name === "Today" ? "" : name, from: "", to: "" });
    }
    onchange();
  }

  show(range());
  return [[field("Flight dates", span), field("First day", from), field("Last day", to)], range];
}

/**
 * Return the date this many days from today, in the terminal's time zone. A flight's date is local,
 * and by a US evening UTC has reached tomorrow.
 */
export function dayFromToday(days) {
  const today = now();
  const day = Date.UTC(today.getFullYear(), today.getMonth(), today.getDate() + days);
  return new Date(day).toISOString().slice(0, 10);
}

/** Return the moment at which a date, or the one some days later, begins at the terminal. */
export function midnight(date, daysLater = 0) {
  const moment = new Date(`${date}T00:00`);
  moment.setDate(moment.getDate() + daysLater);
  return moment.toISOString();
}

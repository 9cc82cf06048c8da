// For the duty manager: what needs attention, why somebody was charged, the figures and the log.

import { download, get } from "../lib/api.js";
import { field, h, options, render } from "../lib/dom.js";
import { calendarDay } from "../lib/format.js";
import { refresher } from "../lib/live.js";
import { now } from "../lib/session.js";
import { attention } from "../ops/attention.js";
import { breakdown } from "../ops/breakdown.js";
import { charts } from "../ops/charts.js";
import { liveLog } from "../ops/log.js";
import { awardSearch } from "../ops/search.js";

/** The first and last day of each, counted from today. */
const SPANS = {
  Today: [0, 0],
  "Last 7 days": [-6, 0],
  "Last 14 days": [-13, 0],
  "Last 30 days": [-29, 0],
  "Next 7 days": [1, 7],
};

export function showOps(root, signal) {
  document.title = "Ops · Upgrades";
  const figures = h("div.figures");
  const fault = h("div", { role: "alert" });
  const gap = h("div", { role: "status" });
  const spans = Object.keys(SPANS).map((name) => [name, name]);
  const span = h("select", { onchange: () => refresh() }, options(spans));
  const range = () => {
    const [from, to] = SPANS[span.value].map(midnight).map(dateOf);
    return { from, to };
  };
  const [byFlight, refreshByFlight] = breakdown(range, signal);

  let shown;
  async function load() {
    const summary = await get("/v1/summary", range());
    render(figures, summary.days.length > 0 && charts(summary));
    render(gap, notKept(summary.not_kept));
    if (shown !== span.value) refreshByFlight();
    shown = span.value;
  }

  const complain = (error) => render(fault, h("p.notice.bad", {}, `Not done: ${error.message}`));
  const refresh = refresher(load, { signal, every: 3000, onRefusal: complain });
  const exportButton = (name, path, query) => {
    const onclick = () => {
      render(fault);
      download(path, query(), `upgrade-${name}.csv`).catch(complain);
    };
    return h("button", { type: "button", onclick }, `Export ${name} as CSV`);
  };
  // These two go by when things happened, so days to come would give nothing.
  const since = () => midnight(Math.min(0, SPANS[span.value][0])).toISOString();
  const exportLog = (filters) =>
    exportButton("log", "/v1/logs.csv", () => ({ ...filters(), since: since() }));

  root.append(
    h("h1", {}, "Ops"),
    h("div.questions", {}, attention(signal), awardSearch()),
    h(
      "div.heading",
      {},
      h("h2", {}, "Figures"),
      field("Flight dates", span),
      h(
        "div.actions",
        {},
        exportButton("summary", "/v1/summary.csv", range),
        exportButton("awards", "/v1/awards.csv", () => ({ from: since() })),
      ),
    ),
    h("div.ops-notices", {}, fault, gap),
    figures,
    byFlight,
    liveLog(signal, exportLog),
  );
  refresh();
}

/** In the terminal's zone: a flight's date is local, and by a US evening UTC has reached tomorrow. */
function midnight(daysAhead) {
  const today = now();
  return new Date(today.getFullYear(), today.getMonth(), today.getDate() + daysAhead);
}

const dateOf = (day) =>
  new Date(Date.UTC(day.getFullYear(), day.getMonth(), day.getDate())).toISOString().slice(0, 10);

function notKept(dates) {
  if (dates.length === 0) return null;
  const which =
    dates.length === 1
      ? calendarDay(dates[0])
      : `${dates.length} days between ${calendarDay(dates[0])} and ${calendarDay(dates.at(-1))}`;
  return h("p.notice.warn", {}, `Figures for ${which} are not kept, and are left out below.`);
}

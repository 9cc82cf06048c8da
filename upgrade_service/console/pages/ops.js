// The figures of the last days, and the live log.

import { download, get } from "../lib/api.js";
import { field, h, options, render } from "../lib/dom.js";
import { calendarDay } from "../lib/format.js";
import { refresher } from "../lib/live.js";
import { now } from "../lib/session.js";
import { breakdown } from "../ops/breakdown.js";
import { charts } from "../ops/charts.js";
import { liveLog } from "../ops/log.js";

const DAY_MS = 86_400_000;
/** The first and last day of each, counted from today in UTC. */
const SPANS = {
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
  const date = (days) => new Date(now().getTime() + days * DAY_MS).toISOString().slice(0, 10);
  const range = () => {
    const [from, to] = SPANS[span.value].map(date);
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
  const firstDay = () => date(Math.min(0, SPANS[span.value][0]));
  const exportLog = (filters) =>
    exportButton("log", "/v1/logs.csv", () => ({ ...filters(), since: `${firstDay()}T00:00:00Z` }));

  root.append(
    h(
      "div.heading",
      {},
      h("h1", {}, "Ops"),
      field("Flight dates", span),
      h(
        "div.actions",
        {},
        exportButton("summary", "/v1/summary.csv", range),
        exportButton("awards", "/v1/awards.csv", () => ({ from: firstDay(), to: date(0) })),
      ),
    ),
    h("div.ops-notices", {}, fault, gap),
    figures,
    byFlight,
    liveLog(signal, exportLog),
  );
  refresh();
}

function notKept(dates) {
  if (dates.length === 0) return null;
  const which =
    dates.length === 1
      ? calendarDay(dates[0])
      : `${dates.length} days between ${calendarDay(dates[0])} and ${calendarDay(dates.at(-1))}`;
  return h("p.notice.warn", {}, `Figures for ${which} are not kept, and are left out below.`);
}

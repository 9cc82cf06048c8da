// For the duty manager: what needs attention, why somebody was charged, the figures and the log.

import { download, get } from "../lib/api.js";
import { h, render } from "../lib/dom.js";
import { calendarDay } from "../lib/format.js";
import { refresher } from "../lib/live.js";
import { attention } from "../ops/attention.js";
import { breakdown } from "../ops/breakdown.js";
import { charts } from "../ops/charts.js";
import { dateRange, dayFromToday, midnight } from "../ops/dates.js";
import { liveLog } from "../ops/log.js";
import { awardSearch } from "../ops/search.js";

export function showOps(root, signal) {
  document.title = "Ops · Upgrades";
  const figures = h("div.figures");
  const fault = h("div", { role: "alert" });
  const gap = h("div", { role: "status" });
  const [dateFields, range] = dateRange(() => {
    refresh();
    refreshByFlight();
  });

  const complain = (error) => render(fault, h("p.notice.bad", {}, `Not done: ${error.message}`));
  const exportButton = (name, path, query) => {
    const onclick = () => {
      render(fault);
      download(path, query(), `upgrade-${name}.csv`).catch(complain);
    };
    return h("button", { type: "button", onclick }, `Export ${name} as CSV`);
  };
  const [byFlight, refreshByFlight, offerCurrencies] = breakdown(range, exportButton, signal);

  async function load() {
    const summary = await get("/v1/summary", range());
    render(figures, summary.days.length > 0 && charts(summary));
    render(gap, notKept(summary.not_kept));
    offerCurrencies(summary.total.revenue.map((sums) => sums.currency));
  }

  /** Replace the figures with the error, so that those of other dates do not stay on show. */
  function onRefusal(refusal) {
    render(figures);
    render(gap, h("p.notice.bad", {}, `No figures for these dates: ${refusal.message}.`));
  }

  const refresh = refresher(load, { signal, every: 3000, onRefusal });
  // The log goes by when things happened, so days to come would give nothing.
  const logSpan = () => {
    const { from, to } = range();
    return { since: midnight([from, dayFromToday(0)].sort()[0]), until: midnight(to, 1) };
  };
  const exportLog = (filters) =>
    exportButton("log", "/v1/logs.csv", () => ({ ...filters(), ...logSpan() }));
  const awardsQuery = () => ({ ...range(), dates: "flight", sums: true });

  root.append(
    h("h1", {}, "Ops"),
    h("div.questions", {}, attention(signal), awardSearch()),
    h(
      "div.heading",
      {},
      h("h2", {}, "Figures"),
      dateFields,
      h(
        "div.actions",
        {},
        exportButton("summary", "/v1/summary.csv", range),
        exportButton("awards", "/v1/awards.csv", awardsQuery),
      ),
    ),
    h("div.ops-notices", {}, fault, gap),
    figures,
    byFlight,
    liveLog(signal, exportLog),
  );
  refresh();
  refreshByFlight();
}

/** Return a warning that the figures of these dates are no longer stored, or null for none. */
function notKept(dates) {
  if (dates.length === 0) return null;
  const which =
    dates.length === 1
      ? calendarDay(dates[0])
      : `${dates.length} days between ${calendarDay(dates[0])} and ${calendarDay(dates.at(-1))}`;
  return h("p.notice.warn", {}, `Figures for ${which} are not kept, and are left out below.`);
}

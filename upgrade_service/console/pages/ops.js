// The figures of the last days, and the live log.

import { download, get } from "../lib/api.js";
import { field, h, options, render } from "../lib/dom.js";
import { refresher } from "../lib/live.js";
import { now } from "../lib/session.js";
import { charts } from "../ops/charts.js";
import { liveLog } from "../ops/log.js";

const DAY_MS = 86_400_000;
const SPANS = [
  [7, "The last 7 days"],
  [14, "The last 14 days"],
  [30, "The last 30 days"],
];

export function showOps(root, signal) {
  document.title = "Ops · Upgrades";
  const figures = h("div.figures");
  const fault = h("div", { role: "alert" });
  const span = h("select", { onchange: () => refresh() }, options(SPANS));
  const date = (days) => new Date(now().getTime() + days * DAY_MS).toISOString().slice(0, 10);
  // It is already tomorrow at some airports.
  const range = () => ({ from: date(1 - span.value), to: date(1) });

  const complain = (error) => render(fault, h("p.notice.bad", {}, `Not done: ${error.message}`));
  const load = async () => render(figures, charts(await get("/v1/summary", range())));
  const refresh = refresher(load, { signal, every: 3000, onRefusal: complain });
  const exportButton = (name, path, query) => {
    const onclick = () => {
      render(fault);
      download(path, query(), `upgrade-${name}.csv`).catch(complain);
    };
    return h("button", { type: "button", onclick }, `Export ${name} as CSV`);
  };
  const exportLog = (filters) =>
    exportButton("log", "/v1/logs.csv", () => ({
      ...filters(),
      since: `${range().from}T00:00:00Z`,
    }));

  root.append(
    h(
      "div.heading",
      {},
      h("h1", {}, "Ops"),
      field("Flight dates, up to tomorrow", span),
      exportButton("summary", "/v1/summary.csv", range),
    ),
    fault,
    figures,
    liveLog(signal, exportLog),
  );
  refresh();
}

// One flight. The page keeps the data current, and each part under `flight/` draws from it.

import { alerts } from "../flight/alerts.js";
import { cabins } from "../flight/cabins.js";
import { calls } from "../flight/calls.js";
import { Desk } from "../flight/desk.js";
import { finder } from "../flight/finder.js";
import { NextClear } from "../flight/next-clear.js";
import { PassengerPanel } from "../flight/passenger.js";
import { h, render, tag } from "../lib/dom.js";
import { capital, day, route, untilDeparture, zonedTime } from "../lib/format.js";
import { follow, refresher } from "../lib/live.js";
import { now } from "../lib/session.js";

export function showFlight(root, id, signal) {
  document.title = `${id} · Upgrades`;
  const [title, warnings, lists, side] = ["flight-title", "alerts", "cabins", "side"].map((name) =>
    h(`div.${name}`),
  );
  const outcome = h("div.outcome", { role: "status" });
  const onRefusal = (refusal) =>
    render(title, h("h1", {}, "No such flight"), h("p", {}, `${capital(refusal.message)}.`));
  const refresh = refresher(load, { signal, every: 30_000, onRefusal });
  const desk = new Desk(id, { refresh, draw, open: (passenger) => panel.open(passenger) });
  const panel = new PassengerPanel(desk);
  const nextClear = new NextClear(desk);

  async function load() {
    await desk.load();
    nextClear.compare();
    draw();
  }

  function draw() {
    if (!desk.flight) return;
    render(title, heading(desk.flight));
    render(outcome, desk.notice());
    render(warnings, alerts(desk));
    render(lists, cabins(desk));
    render(side, nextClear.draw(), calls(desk));
    panel.draw();
    // The button that had the focus may be gone, and the next step is usually a clear.
    if (document.activeElement === document.body && desk.outcome) {
      side.querySelector(".commit")?.focus({ preventScroll: true });
    }
  }

  root.classList.add("flight");
  root.append(
    h("div.heading", {}, title, outcome, finder(desk)),
    warnings,
    h("div.workspace", {}, side, lists),
    panel.dialog,
  );
  addEventListener("connection", draw, { signal });
  follow({ flight: id }, { signal, onOpen: refresh, onEntry: refresh });
  refresh();
}

function heading(flight) {
  const at = flight.departs_at;
  return [
    h(
      "h1",
      {},
      `${flight.number} `,
      h("span.light", {}, route(flight)),
      flight.status !== "open" && [" ", tag("bad", capital(flight.status))],
    ),
    h(
      "p.quiet",
      {},
      at && `${day(at)} ${zonedTime(at)}, ${untilDeparture(at, now())} · `,
      flight.policy && `Policy ${flight.policy} · `,
      h("a", { href: `#/board/${flight.id}` }, "Gate display"),
    ),
  ];
}

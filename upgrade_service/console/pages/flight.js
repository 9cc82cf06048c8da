// A flight's page. It keeps the data current, and each part under `flight/` draws from that.

import { alerts } from "../flight/alerts.js";
import { cabins } from "../flight/cabins.js";
import { calls } from "../flight/calls.js";
import { Desk } from "../flight/desk.js";
import { finder } from "../flight/finder.js";
import { NextClear } from "../flight/next-clear.js";
import { PassengerPanel } from "../flight/passenger/panel.js";
import { tools } from "../flight/tools.js";
import { WaitingLists } from "../flight/waiting.js";
import { airportDay, airportTime } from "../lib/airport-time.js";
import { flightPath } from "../lib/api.js";
import { h, render, tag } from "../lib/dom.js";
import { capital, route, untilDeparture } from "../lib/format.js";
import { listen } from "../lib/listen.js";
import { refresher } from "../lib/live.js";
import { guardPointer } from "../lib/pointer.js";
import { showScanNotice } from "../lib/scans.js";
import { now } from "../lib/session.js";
import { followDocument } from "../lib/streams.js";

const CLOCK_MS = 30_000;

/** Show a flight's live page. Return its `id`, and a function to `open` a passenger's panel. */
export function showFlight(root, id, signal) {
  document.title = `${id} · Upgrades`;
  const [title, toolbar, warnings, sums, workspace] = [
    "flight-title",
    "actions",
    "alerts",
    "cabins",
    "workspace",
  ].map((name) => h(`div.${name}`));
  const outcome = h("div.outcome", { role: "status" });
  let refusal = null;
  const catchUp = followDocument(flightPath(id, "live"), { signal, onChange, onRefusal });
  // Time alone changes a quote and the heading's countdown, and neither is in the stream.
  const refreshPanel = refresher(() => panel.load().then(redraw), {
    signal,
    every: CLOCK_MS,
    onRefusal: (refused) => render(title, apology(refused)),
  });
  const desk = new Desk(id, { refresh: () => catchUp().then(refreshPanel), draw, open });
  const panel = new PassengerPanel(desk, refreshPanel);
  const nextClear = new NextClear(desk);
  const waiting = new WaitingLists(desk);
  const guarded = guardPointer({ signal, onMiss });

  function onChange(latest) {
    desk.update(latest);
    refusal = null;
    nextClear.compare();
    redraw();
    if (panel.isStale) refreshPanel();
  }

  function onRefusal(refused) {
    refusal = refused;
    draw();
  }

  function redraw() {
    // The agent expects what their own action moves.
    if (desk.busy) draw();
    else guarded(draw);
  }

  function draw() {
    render(title, refusal ? apology(refusal) : desk.flight && heading(desk.flight));
    if (!desk.flight) return;
    render(toolbar, tools(desk));
    render(outcome, desk.notice());
    render(warnings, alerts(desk));
    render(sums, cabins(desk));
    render(workspace, nextClear.draw(), calls(desk), waiting.draw());
    panel.draw();
  }

  async function open(passenger) {
    if (!desk.flight || !desk.passenger(passenger).status) await catchUp();
    if (signal.aborted || !desk.flight) return;
    showScanNotice(null);
    desk.review.dialog.close();
    panel.open(passenger);
  }

  function onMiss() {
    desk.outcome = { tone: "warn", text: "That moved just as you clicked, so nothing was done." };
    draw();
  }

  root.classList.add("flight");
  root.append(
    h("div.heading", {}, title, finder(desk), toolbar),
    sums,
    warnings,
    workspace,
    outcome,
    panel.dialog,
    desk.review.dialog,
  );
  listen(window, "connection", draw, signal);
  refreshPanel();
  return {
    // The address may spell it otherwise, as `zz0100`.
    get id() {
      return desk.flight?.id ?? id;
    },
    open,
  };
}

function apology({ message }) {
  return [h("h1", {}, "Cannot show this flight"), h("p", {}, `${capital(message)}.`)];
}

function heading(flight) {
  const { departs_at: at, time_zone: zone, gate, status } = flight;
  const departs = at && `${airportDay(at, zone)}, ${airportTime(at, zone, " local")}`;
  return [
    h(
      "h1",
      {},
      `${flight.number} `,
      h("span.light", {}, route(flight)),
      gate && [" ", tag("gate", `Gate ${gate}`)],
      status !== "open" && [" ", tag("bad", capital(status))],
    ),
    h(
      "p.quiet",
      {},
      at && `${departs}, ${untilDeparture(at, now())} `,
      h("a", { href: `#/board/${flight.id}` }, "Gate display"),
    ),
  ];
}

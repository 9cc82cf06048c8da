// The screen above the gate.

import { flightPath, get } from "../lib/api.js";
import { field, h, render } from "../lib/dom.js";
import { capital, count, route, time } from "../lib/format.js";
import { refresher } from "../lib/live.js";

const ROWS = 10;
const TURN_MS = 8000;

export function showBoard(root, flight, signal) {
  document.title = `${flight} · Upgrade list`;
  root.classList.add("board");
  const started = performance.now();
  const turn = () => Math.floor((performance.now() - started) / TURN_MS);
  const load = async () => render(root, screen(await get(flightPath(flight, "board")), turn()));
  const onRefusal = (refusal) =>
    render(root, h("h1", {}, "No upgrade list"), h("p", {}, `${capital(refusal.message)}.`));
  refresher(load, { signal, every: 2000, onRefusal })();
}

export function showBoardChooser(root) {
  document.title = "Gate display · Upgrades";
  const flight = h("input", { required: true, placeholder: "UA123-2026-12-20-SFO" });
  const onsubmit = (event) => {
    event.preventDefault();
    location.hash = `#/board/${encodeURIComponent(flight.value.trim())}`;
  };
  root.append(
    h(
      "form.card.prompt",
      { onsubmit },
      h("h1", {}, "Gate display"),
      field("Flight, date and origin", flight),
      h("button.primary", {}, "Show the list"),
    ),
  );
  flight.focus();
}

function screen(board, turn) {
  const enlarge = () => document.documentElement.requestFullscreen();
  const departs = board.departs_at && `Departs ${time(board.departs_at)}`;
  return [
    h(
      "div.masthead",
      {},
      h("h1", {}, `${board.number} `, h("span", {}, route(board))),
      document.fullscreenEnabled &&
        !document.fullscreenElement &&
        h("button", { type: "button", onclick: enlarge }, "Full screen"),
      h("p", {}, board.status === "open" ? departs : `Flight ${board.status}`),
    ),
    h(
      "div.lists",
      {},
      board.cabins.map((cabin) => cabinList(cabin, turn)),
    ),
  ];
}

/** A list too long for the screen turns its pages by itself, and every other turn is the first. */
function cabinList(cabin, turn) {
  const rows = [
    ...cabin.cleared.map(({ name }) => entry("cleared", "✓", name, "Upgraded")),
    ...cabin.waiting.map(({ name, checked_in }, n) =>
      entry("waiting", n + 1, name, checked_in ? "" : "Not checked in"),
    ),
  ];
  const pages = Math.max(1, Math.ceil(rows.length / ROWS));
  const page = pages > 1 && turn % 2 ? 1 + (((turn - 1) / 2) % (pages - 1)) : 0;
  return h(
    "section",
    { key: cabin.name },
    h("h2", {}, capital(cabin.name), h("span", {}, ` ${count(cabin.open, "seat")} open`)),
    h("ul", {}, rows.slice(page * ROWS, (page + 1) * ROWS)),
    h(
      "p",
      {},
      rows.length === 0 && "Nobody is waiting",
      pages > 1 && `Page ${page + 1} of ${pages}`,
    ),
  );
}

function entry(kind, place, name, note) {
  return h(
    `li.${kind}`,
    {},
    h("span.place", {}, place),
    h("span.name", {}, name),
    h("small", {}, note),
  );
}

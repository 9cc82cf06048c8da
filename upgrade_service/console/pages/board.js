// The gate display: the public upgrade lists, for the screen above the gate.

import { airportDay } from "../lib/airport-time.js";
import { flightPath } from "../lib/api.js";
import { field, h, render } from "../lib/dom.js";
import { capital, count, route } from "../lib/format.js";
import { listen } from "../lib/listen.js";
import { now } from "../lib/session.js";
import { followDocument } from "../lib/streams.js";

const ROWS = 10;
const TURN_MS = 8000;
const ENDINGS = {
  closed: ["This flight has closed", "No more upgrades will be given."],
  cancelled: ["This flight is cancelled", "Please see an agent."],
};

/** Show the live upgrade lists of a flight id, or of the next flight at `{ airport, gate }`. */
export function showBoard(root, subject, signal) {
  const { airport, gate } = subject;
  document.title = `${gate ? `${airport} ${gate}` : subject} · Upgrade list`;
  root.classList.add("board");
  // Some proxies refuse an escaped slash.
  const inPath = (name) => encodeURIComponent(name.replaceAll("/", ","));
  const path = gate
    ? `/v1/gates/${inPath(airport)}/${inPath(gate)}/board/live`
    : flightPath(subject, "board", "live");
  let board = null;
  let turn = 0;
  const draw = () => board && render(root, screen(board, turn));
  const onChange = (latest) => {
    board = latest;
    draw();
  };
  const onRefusal = ({ code, message }) => {
    board = null;
    const idle = gate && code === "flight_not_found";
    render(
      root,
      h("div.masthead", {}, h("h1", {}, gate ? `Gate ${gate.toUpperCase()}` : "Upgrades")),
      idle
        ? announcement("No departure is due at this gate", "The next upgrade list will show here.")
        : announcement("No upgrade list", `${capital(message.replaceAll("`", ""))}.`),
    );
  };
  const turning = setInterval(() => {
    turn += 1;
    draw();
  }, TURN_MS);
  signal.addEventListener("abort", () => clearInterval(turning));
  listen(document, "fullscreenchange", draw, signal);
  followDocument(path, { signal, onChange, onRefusal });
}

export function showBoardChooser(root) {
  document.title = "Gate display · Upgrades";
  const airport = h("input", { required: true, pattern: "[A-Za-z]{3}", placeholder: "SFO" });
  const gate = h("input", { required: true, placeholder: "B12" });
  const flight = h("input", { required: true, placeholder: "UA123-2026-12-20-SFO" });
  const opens =
    (page, ...inputs) =>
    (event) => {
      event.preventDefault();
      const parts = inputs.map((input) => encodeURIComponent(input.value.trim().toUpperCase()));
      location.hash = ["#", page, ...parts].join("/");
    };
  root.append(
    h(
      "div.card.prompt",
      {},
      h("h1", {}, "Gate display"),
      h(
        "form.stack",
        { onsubmit: opens("gate", airport, gate) },
        field("Airport", airport),
        field("Gate", gate),
        h("button.primary", {}, "Follow this gate"),
      ),
      h(
        "form.stack",
        { onsubmit: opens("board", flight) },
        h("h2", {}, "Or show one flight"),
        field("Flight, date and origin", flight),
        h("button", {}, "Show the list"),
      ),
    ),
  );
  airport.focus();
}

function screen(board, turn) {
  const enlarge = () => document.documentElement.requestFullscreen();
  const open = board.status === "open";
  const facts = [
    board.gate && `Gate ${board.gate}`,
    board.departs_at && `${open ? "Departs" : "Scheduled"} ${departure(board)}`,
  ];
  return [
    h(
      "div.masthead",
      {},
      h("h1", {}, h("small", {}, "Upgrade list "), `${board.number} `, h("span", {}, route(board))),
      document.fullscreenEnabled &&
        !document.fullscreenElement &&
        h("button", { type: "button", onclick: enlarge }, "Full screen"),
      h("p", {}, facts.filter(Boolean).join(" · ")),
    ),
    open ? lists(board.cabins, turn) : announcement(...ENDINGS[board.status]),
  ];
}

/**
 * Return the time at the airport, after its date unless that is today's there.
 * The offset is the service's, since an old screen has old time zones.
 */
function departure({ departs_at, local_departure }) {
  const wallClock = `${(local_departure ?? departs_at).slice(0, 19)}Z`;
  const offset = Date.parse(wallClock) - Date.parse(departs_at);
  const today = new Date(now().getTime() + offset).toISOString().slice(0, 10);
  const day = wallClock.startsWith(today) ? "" : `${airportDay(wallClock, "UTC")}, `;
  return `${day}${wallClock.slice(11, 16)}${local_departure ? "" : " UTC"}`;
}

function announcement(headline, advice) {
  return h("div.announcement", { key: "announcement" }, h("h2", {}, headline), h("p", {}, advice));
}

function lists(cabins, turn) {
  if (cabins.length === 0) return announcement("No upgrade list yet", "Please watch this screen.");
  return [
    h(
      "div.lists",
      { key: "lists", "--cabins": cabins.length },
      cabins.map((cabin) => cabinList(cabin, turn)),
    ),
    h(
      "p.advice",
      {},
      h("span", {}, h("strong", {}, "Upgraded? "), "Collect your new boarding pass at the desk."),
      h("span", {}, h("strong", {}, "Waiting? "), "Keep your seat and board as usual."),
    ),
  ];
}

/**
 * Return the row of a passenger with an award. A card can still fail, so nobody reads "Upgraded"
 * until the booking system has confirmed the award.
 */
function cleared({ name, confirmed, seat }) {
  if (!confirmed) return entry("pending", "…", name, "Being confirmed");
  return entry(
    "cleared",
    "✓",
    name,
    "Upgraded · ",
    seat ? h("b", {}, `Seat ${seat}`) : "see agent",
  );
}

/** Return one page of a cabin's list. `turn` counts page turns; every other one shows page 1. */
function cabinList(cabin, turn) {
  const rows = [
    ...cabin.cleared.map(cleared),
    ...cabin.waiting.map(({ name, checked_in }, n) =>
      entry("waiting", n + 1, name, checked_in ? "" : "Please check in"),
    ),
  ];
  const pages = Math.max(1, Math.ceil(rows.length / ROWS));
  const page = pages > 1 && turn % 2 ? 1 + (((turn - 1) / 2) % (pages - 1)) : 0;
  return h(
    "section",
    { key: cabin.name },
    h(
      "h2",
      {},
      h("b", {}, capital(cabin.name)),
      h("span", {}, ` ${count(cabin.open, "seat")} open`),
    ),
    h("ul", {}, rows.slice(page * ROWS, (page + 1) * ROWS)),
    h(
      "p",
      {},
      rows.length === 0 && "Nobody is waiting",
      pages > 1 && `Page ${page + 1} of ${pages}`,
    ),
  );
}

function entry(kind, position, name, ...note) {
  return h(
    `li.${kind}`,
    {},
    h("span.place", {}, position),
    h("span.name", {}, name),
    h("small", {}, note),
  );
}

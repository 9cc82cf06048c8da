// What an agent does to the flight as a whole.

import { h } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { may } from "../lib/session.js";
import { startSwap } from "./dialogs/swap.js";

const SHORTCUTS = [
  ["/", "Find a passenger"],
  ["A", "Review and award the next upgrades"],
  ["U", "Undo your last action"],
  ["P", "Print the lists"],
  ["N", "Mark the open passenger as a no-show"],
  ["D", "Decline their upgrade"],
  ["R", "Take or change their request"],
  ["S", "Type their seat"],
  ["C", "Check them in"],
  ["Ctrl+Enter", "Confirm a review"],
  ["Esc", "Go back"],
];

export function tools(desk) {
  const { status, clearable } = desk.flight;
  const plain = (text, keys, onclick) =>
    h("button", { type: "button", key: text, "aria-keyshortcuts": keys, onclick }, text);
  return [
    may("clear") && clearable && desk.button("button", "Swap aircraft", () => startSwap(desk)),
    may("edit") &&
      status === "open" &&
      desk.button("button", "Close flight", () => reviewClosing(desk)),
    may("edit") &&
      status === "closed" &&
      desk.button("button", "Reopen flight", () => reviewReopening(desk)),
    plain("Print", "P", () => print()),
    plain("Keys", "?", () => showShortcuts(desk)),
  ];
}

function reviewClosing(desk) {
  const { number, calls, passengers, unconfirmed } = desk.flight;
  const left = [
    [desk.preview?.awards.length, "upgrade", "could still be awarded"],
    [calls.filter((call) => !call.called).length, "passenger", "still to be told"],
    [passengers.filter((each) => each.needs_seat).length, "passenger", "without a new seat"],
    [unconfirmed, "upgrade", "not yet confirmed"],
  ].filter(([n]) => n > 0);
  desk.review.ask({
    title: `Close ${number}?`,
    body: [
      h("p", {}, "No more upgrades are awarded, and the gate display stops listing names."),
      left.map(([n, what, state]) => h("p.notice.warn", {}, `${count(n, what)} ${state}.`)),
    ],
    answers: [["Close the flight", () => setStatus(desk, "closed")]],
  });
}

function reviewReopening(desk) {
  desk.review.ask({
    title: `Reopen ${desk.flight.number}?`,
    body: h("p", {}, "Upgrades can then be awarded again."),
    answers: [["Reopen the flight", () => setStatus(desk, "open")]],
  });
}

async function setStatus(desk, status) {
  await desk.send([{ type: "flight.status", status }]);
  return { text: `${desk.flight.number} is ${status}.` };
}

function showShortcuts(desk) {
  const line = ([keys, job]) => [h("dt", {}, h("kbd", {}, keys)), h("dd", {}, job)];
  desk.review.show("Keys", [
    h("p", {}, "Scan a boarding pass at any time to open that passenger."),
    h("dl.shortcuts", {}, SHORTCUTS.map(line)),
  ]);
}

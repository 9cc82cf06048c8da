// The toolbar of actions on the whole flight: swap the aircraft, close, reopen and print.

import { h } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { may } from "../lib/session.js";
import { awarding, moveOf } from "./dialogs/awards.js";
import { ask, dryRun } from "./dialogs/question.js";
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
  ["C", "Check them in, after a question"],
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
  const due = awarding((desk.preview?.awards ?? []).map((award) => moveOf(desk, award))).order;
  const left = [
    [calls.filter((call) => !call.called).length, "passenger", "still to be told"],
    [
      passengers.filter((passenger) => passenger.needs_seat).length,
      "passenger",
      "without a new seat",
    ],
    [unconfirmed, "upgrade", "not yet confirmed"],
  ].filter(([n]) => n > 0);
  askForStatus(desk, "closed", {
    title: `Close ${number}?`,
    lead: [
      h("p", {}, "No more upgrades are awarded, and the gate display stops listing names."),
      h("p", {}, "Everyone stays in their cabin. Closing charges nothing and refunds nothing."),
      due && h("p.notice.warn", {}, `You could still ${due}.`),
      left.map(([n, what, state]) => h("p.notice.warn", {}, `${count(n, what)} ${state}.`)),
    ],
    label: "Close the flight",
  });
}

function reviewReopening(desk) {
  askForStatus(desk, "open", {
    title: `Reopen ${desk.flight.number}?`,
    lead: h("p", {}, "Upgrades can then be awarded again. Until then nobody moves or is charged."),
    label: "Reopen the flight",
  });
}

function askForStatus(desk, status, question) {
  const running = dryRun(desk, { type: "actions", events: [{ type: "flight.status", status }] });
  const done = () => ({ text: `${desk.flight.number} is ${status}.` });
  ask(desk, question.label, running, () => ({ ...question, done }));
}

function showShortcuts(desk) {
  const line = ([keys, job]) => [h("dt", {}, h("kbd", {}, keys)), h("dd", {}, job)];
  desk.review.show("Keys", [
    h("p", {}, "Scan a boarding pass at any time to open that passenger."),
    h("dl.shortcuts", {}, SHORTCUTS.map(line)),
  ]);
}

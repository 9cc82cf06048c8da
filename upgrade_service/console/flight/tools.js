// What an agent does to the flight as a whole.

import { h } from "../lib/dom.js";
import { capital, count, price } from "../lib/format.js";
import { may } from "../lib/session.js";
import { awarding } from "./dialogs/awards.js";
import { startSwap } from "./dialogs/swap.js";
import { isPaid, stakesTable, unmoved } from "./stakes.js";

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
  const due = desk.preview?.awards ?? [];
  const missed = ({ passenger, cabin }) => {
    const stays = desk.passenger(passenger);
    const { award } = stays;
    const note = award?.cabin === cabin ? "Does not get it free" : `Does not get ${capital(cabin)}`;
    const money = award && isPaid(award) ? `Still pays ${price(award)}` : "No charge";
    return { ...unmoved(stays, money), notes: [note] };
  };
  const unpaid = passengers
    .filter(({ award }) => award?.state === "awarded" && isPaid(award))
    .filter(({ id }) => !due.some((award) => award.passenger === id))
    .map((each) => unmoved(each, `${price(each.award)} still to be charged`));
  const stakes = [...due.map(missed), ...unpaid];
  const left = [
    [calls.filter((call) => !call.called).length, "passenger", "still to be told"],
    [passengers.filter((each) => each.needs_seat).length, "passenger", "without a new seat"],
    [unconfirmed, "upgrade", "not yet confirmed"],
  ].filter(([n]) => n > 0);
  desk.review.ask({
    title: `Close ${number}?`,
    body: [
      h("p", {}, "No more upgrades are awarded, and the gate display stops listing names."),
      h("p", {}, "Everyone stays in their cabin. Closing charges nothing and refunds nothing."),
      due.length > 0 &&
        h("p.notice.warn", {}, `You could still ${awarding(desk, desk.preview).order}.`),
      left.map(([n, what, state]) => h("p.notice.warn", {}, `${count(n, what)} ${state}.`)),
      stakes.length > 0 && stakesTable(desk, "Left as they are", stakes),
    ],
    answers: [["Close the flight", () => setStatus(desk, "closed")]],
  });
}

function reviewReopening(desk) {
  desk.review.ask({
    title: `Reopen ${desk.flight.number}?`,
    body: h("p", {}, "Upgrades can then be awarded again. Until then nobody moves or is charged."),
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

// Taking a passenger's ranked choices at the desk.

import { h, render } from "../../lib/dom.js";
import { nameOf, price } from "../../lib/format.js";
import { now } from "../../lib/session.js";
import { stakesTable, unmoved } from "../stakes.js";
import { ChoiceRow } from "./choice.js";
import { offered, offerFor, wayName, winningChoice } from "./offers.js";

export const MOST_CHOICES = 20;

export const waysOpen = (quote) => quote.offers.filter((offer) => offer.eligible);

const requestsOf = (passengers) => ({
  replaces: Object.fromEntries(passengers.map((each) => [each.id, each.request_id])),
});

/** Add the offer that the passenger's sentence names to their request. */
export function takeOffer(desk, { passenger, suggestion }) {
  const { currency } = suggestion;
  // What they once turned down must not come back with it.
  const anew = passenger.exclusion === "declined";
  const kept = anew ? [] : choicesIn(currency, passenger);
  return saveRequest(desk, passenger, [...kept, winningChoice(suggestion)], { currency, anew });
}

export function splitParty(desk, members) {
  const request = ({ id, choices, requested_at, currency }) => ({
    type: "preferences.set",
    ...{ passenger: id, choices, requested_at, currency },
  });
  return desk.work.add(`Split the party: ${nameOf(members[0])}`, async () => {
    await desk.send(members.map(request), requestsOf(members));
    return { text: "The party is split, and each keeps their place." };
  });
}

/** `seen` is the passenger as the agent saw them, so that nobody else's change is overwritten. */
function saveRequest(desk, seen, choices, { currency, anew }) {
  const keepsPlace = seen.choices.length > 0 && !anew && seen.requested_at;
  const set = (request) => [
    { type: "preferences.set", passenger: seen.id, party: seen.party, ...request },
  ];
  const undo = () => {
    const saved = desk.passenger(seen.id);
    const { choices, currency, requested_at } = seen;
    const putBack = async () => {
      await desk.send(set({ choices, currency, requested_at }), requestsOf([saved]));
      return { text: `The request of ${nameOf(seen)} is as it was.` };
    };
    desk.review.ask({
      title: `Put back the request of ${nameOf(seen)}?`,
      about: nameOf(seen),
      body: [
        stakesTable(desk, "Stays", [unmoved(saved, "Nothing charged or refunded")]),
        requestList(desk, saved, "Now"),
        requestList(desk, seen, "Before"),
        saved.award && h("p", {}, "The upgrade that they hold stands."),
      ],
      answers: [["Put it back", putBack]],
    });
  };
  const save = async () => {
    await desk.send(
      set({ choices, currency, requested_at: keepsPlace || now() }),
      requestsOf([seen]),
    );
    const fate = choices.length ? "saved. They pay only if they get the upgrade" : "withdrawn";
    return { text: `The request of ${nameOf(seen)} is ${fate}.`, undo };
  };
  const draft = { key: `request ${seen.id}`, value: JSON.stringify(choices) };
  return desk.work.add(`Save request: ${nameOf(seen)}`, save, draft);
}

export function requestList(desk, passenger, title) {
  const amounts = offered(desk, passenger);
  const item = (choice, n) => h("li", {}, wayName(choice), amounts[n] && `, ${amounts[n]}`);
  return h(
    "section.request",
    { key: title },
    h("h3", {}, title),
    amounts.length ? h("ol", {}, passenger.choices.map(item)) : h("p", {}, "No request."),
  );
}

/** An amount offered in another currency is not an offer in this one. */
function choicesIn(currency, passenger) {
  const foreign = (passenger.currency ?? currency).toUpperCase() !== currency;
  return passenger.choices.map(({ cabin, channel, ...amounts }) => ({
    cabin,
    channel,
    ...(!foreign && amounts),
  }));
}

export function requestForm(desk, quote, done) {
  const { passenger } = quote;
  const ways = waysOpen(quote);
  const currency = quote.offers[0]?.currency ?? desk.flight.currency;
  const asked = choicesIn(currency, passenger);
  const list = h("ol.choices");
  const total = h("p.notice.info", { role: "status" });
  const isFirst = asked.length === 0;
  const anew = h("input", { type: "checkbox", checked: passenger.exclusion === "declined" });
  const add = h(
    "button",
    { type: "button", onclick: () => place(newRow(), rows.length) },
    "Add a choice",
  );
  const save = h("button.primary", {}, "Save request");
  const rows = (isFirst ? [undefined] : asked).map(newRow);

  function newRow(choice) {
    const button = (label, text, onclick) =>
      h("button", { type: "button", "aria-label": label, title: label, onclick }, text);
    return new ChoiceRow(ways, choice && offerFor(desk, ways, choice), choice, (row) => [
      button("Move up", "↑", () => place(row, Math.max(0, rows.indexOf(row) - 1))),
      button("Move down", "↓", () => place(row, rows.indexOf(row) + 1)),
      button("Remove", "✕", () => place(row, null)),
    ]);
  }

  /** Put a row at an index, or with null remove it. */
  function place(row, index) {
    const moved = rows.includes(row);
    const focused = moved ? document.activeElement : row.element.querySelector("select");
    if (moved) rows.splice(rows.indexOf(row), 1);
    if (index !== null) rows.splice(index, 0, row);
    list.replaceChildren(...rows.map((each) => each.element));
    review();
    (focused.isConnected ? focused : add).focus();
  }

  function review() {
    const read = rows.map((row) => row.read());
    const sound = read.every((each) => !each.fault);
    add.disabled = rows.length >= MOST_CHOICES || ways.length === 0;
    save.disabled = !sound;
    render(
      total,
      sound ? ceiling(read.map((each) => each.most)) : "Complete or remove each choice.",
    );
    return read.map((each) => each.choice);
  }

  async function onsubmit(event) {
    event.preventDefault();
    const { tone, code } = await saveRequest(desk, passenger, review(), {
      currency,
      anew: anew.checked,
    });
    // After another agent's change the form is out of date, and the panel shows what they saved.
    if (tone !== "bad" || code === "request_changed") done();
  }

  list.append(...rows.map((row) => row.element));
  review();
  const renewal = "A new request: lifts a decline or a failed payment, and joins the queue now";
  return h(
    "form.stack",
    { onsubmit, oninput: review },
    h("h3", {}, "Choices, the best first"),
    list,
    h("div", {}, add),
    total,
    !isFirst && h("label.check", {}, anew, renewal),
    h("div.actions", {}, save, h("button", { type: "button", onclick: done }, "Cancel")),
  );
}

/** Only one choice can clear, so the most is the dearest in cash or else the dearest in miles. */
function ceiling(prices) {
  if (prices.length === 0) return "With no choices, saving withdraws the request.";
  const dearest = (unit) => prices.reduce((a, b) => (Number(b[unit]) > Number(a[unit]) ? b : a));
  const worst = ["cash", "miles"].filter((unit) => Number(dearest(unit)[unit]) > 0).map(dearest);
  const most = [...new Set(worst.map(price))].join(", or ") || "nothing";
  return [
    "The most they could pay: ",
    h("strong", {}, most),
    ". They get one choice at most, and pay only for that.",
  ];
}

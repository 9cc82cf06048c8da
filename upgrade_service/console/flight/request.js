// Taking a passenger's ranked choices at the desk.

import { h, render } from "../lib/dom.js";
import { price } from "../lib/format.js";
import { stamp } from "../lib/session.js";
import { ChoiceRow } from "./choice.js";

const MOST_CHOICES = 20;

export function cabinsOffered(desk, passenger) {
  return desk.flight.cabins.filter(
    (cabin) => cabin.channels.length > 0 && cabin.from_cabins.includes(passenger.cabin),
  );
}

export function requestForm(desk, passenger, done) {
  const { currency } = desk.flight;
  const cabins = cabinsOffered(desk, passenger);
  // An amount offered in another currency is not an offer in this one.
  const foreign = (passenger.currency ?? currency).toUpperCase() !== currency;
  const asked = passenger.choices.map((choice) =>
    foreign ? { cabin: choice.cabin, channel: choice.channel } : choice,
  );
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
    return new ChoiceRow(cabins, currency, choice, (row) => [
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
    add.disabled = rows.length >= MOST_CHOICES;
    save.disabled = !sound;
    render(
      total,
      sound ? ceiling(read.map((each) => each.most)) : "Complete or remove each choice.",
    );
    return read.map((each) => each.choice);
  }

  async function onsubmit(event) {
    event.preventDefault();
    const { requested_at, party } = desk.passenger(passenger.id);
    const queued = isFirst || anew.checked || !requested_at ? stamp() : requested_at;
    const request = { choices: review(), requested_at: queued, currency, party };
    if (await desk.saveRequest(passenger, request)) done();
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
  return ["The most they could pay: ", h("strong", {}, most), ". Only one choice can clear."];
}

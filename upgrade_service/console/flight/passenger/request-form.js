// The form for a passenger's ranked choices. The service checks them as they are typed.

import { flightPath, post, Refusal, Unreachable } from "../../lib/api.js";
import { h, render } from "../../lib/dom.js";
import { capital, nameOf, price } from "../../lib/format.js";
import { ChoiceRow } from "./choice.js";
import { outcomeOfSaving } from "./request.js";

const RENEWAL = "A new request: lifts a decline or a failed payment, and joins the queue now";

/**
 * Return the form that edits a passenger's request. Pass each later quote to its `onquote`, to keep
 * the winning prices current.
 */
export function requestForm(desk, quote, done) {
  const { passenger, offers } = quote;
  const path = flightPath(desk.id, "passengers", passenger.id, "preview");
  const usual = offers.find((offer) => offer.eligible) ?? offers[0];
  const rows = [];
  const list = h("ol.choices");
  const total = h("p.notice.info", { role: "status" });
  const anew = h("input", { type: "checkbox" });
  const renewal = h("div");
  const add = h(
    "button",
    { type: "button", disabled: true, onclick: () => moveRow(newRow(usual), rows.length) },
    "Add a choice",
  );
  const save = h("button.primary", {}, "Save request");
  const cancel = h("button", { type: "button", onclick: done }, "Cancel");
  /** The service's checks of the request as the form opened, and as it is now, once known. */
  let opening = null;
  let preview = null;
  let isChecking = false;

  function newRow(choice) {
    const button = (label, text, onclick) =>
      h("button", { type: "button", "aria-label": label, title: label, onclick }, text);
    return new ChoiceRow(offers, choice, (row) => [
      button("Move up", "↑", () => moveRow(row, Math.max(0, rows.indexOf(row) - 1))),
      button("Move down", "↓", () => moveRow(row, rows.indexOf(row) + 1)),
      button("Remove", "✕", () => moveRow(row, null)),
    ]);
  }

  /** Move or insert a row at an index, or remove it if the index is null. */
  function moveRow(row, index) {
    const moved = rows.includes(row);
    const focused = moved ? document.activeElement : row.element.querySelector("select");
    if (moved) rows.splice(rows.indexOf(row), 1);
    if (index !== null) rows.splice(index, 0, row);
    list.replaceChildren(...rows.map((each) => each.element));
    add.disabled = !usual || rows.length >= opening.max_choices;
    check();
    (focused.isConnected ? focused : add).focus();
  }

  function fill() {
    const { choices, currency } = opening;
    rows.push(...choices.map(({ choice, unit }) => newRow({ ...choice, unit, currency })));
    anew.checked = opening.anew;
    if (rows.length > 0) renewal.append(h("label.check", {}, anew, RENEWAL));
    else if (usual) rows.push(newRow(usual));
    list.append(...rows.map((row) => row.element));
    add.disabled = !usual || rows.length >= opening.max_choices;
    if (document.activeElement === cancel) list.querySelector("select")?.focus();
  }

  const draft = () => ({ choices: rows.map((row) => row.read()), anew: anew.checked });

  /**
   * Have the service check the form's choices, and show its verdict. One call is under way at a
   * time, and only the answer for the latest choices is shown.
   */
  async function check() {
    [preview, save.disabled] = [null, true];
    render(total, "Checking…");
    if (isChecking) return;
    isChecking = true;
    try {
      if (!opening) {
        opening = await post(path, {});
        fill();
      }
      while (!preview) {
        const sent = draft();
        const answer = await post(path, sent);
        if (JSON.stringify(sent) === JSON.stringify(draft())) preview = answer;
      }
      show();
    } catch (error) {
      if (!(error instanceof Refusal || error instanceof Unreachable)) throw error;
      const again = h("button", { type: "button", onclick: check }, "Check again");
      render(total, h("span", {}, capital(error.message)), again);
    } finally {
      isChecking = false;
    }
  }

  function show() {
    if (!preview) return;
    // The quote supposes the place in the queue that the form began with.
    const prices = preview.anew === opening.anew ? quote : null;
    for (const [n, row] of rows.entries()) row.show(preview.choices[n], preview.currency, prices);
    save.disabled = !preview.accept;
    render(
      total,
      h("span", {}, describeMostPayable(preview), preview.message && ` ${preview.message}`),
    );
  }

  async function onsubmit(event) {
    event.preventDefault();
    if (!preview?.accept) return;
    // What another agent has saved since the form opened must not be overwritten.
    const accept = { ...preview.accept, replaces: { [passenger.id]: opening.request_id } };
    const send = async () => {
      const outcome = outcomeOfSaving(desk, accept);
      await post(flightPath(desk.id, "actions"), accept);
      return outcome;
    };
    const { tone, code } = await desk.work.add(`Save request: ${nameOf(passenger)}`, send, {
      key: `request ${passenger.id}`,
      value: JSON.stringify(accept),
    });
    // After another agent's change the form is out of date, and the panel shows what they saved.
    if (tone !== "bad" || code === "request_changed") done();
  }

  check();
  const form = h(
    "form.stack",
    { onsubmit, oninput: check },
    h("h3", {}, "Choices, the best first"),
    list,
    h("div", {}, add),
    total,
    renewal,
    h("div.actions", {}, save, cancel),
  );
  form.onquote = (latest) => {
    quote = latest;
    show();
  };
  return form;
}

/** Return a sentence on the most that a request could cost, or on why it cannot be saved. */
function describeMostPayable({ accept, choices, most, currency }) {
  if (!accept) return "Complete or remove each choice that is marked.";
  if (choices.length === 0) return "With no choices, saving withdraws the request.";
  const dearest = most.map((each) => price({ ...each, currency })).join(", or ");
  return [
    "The most they could pay: ",
    h("strong", {}, dearest || "nothing"),
    choices.some((choice) => choice.certificate) && ". A choice by certificate also uses one",
    ". They get one choice at most, and pay only for that.",
  ];
}

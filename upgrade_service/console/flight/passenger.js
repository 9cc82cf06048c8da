// One passenger: where they stand, why, and what the agent can do for them.

import { h, render } from "../lib/dom.js";
import { capital, nameOf, price, words } from "../lib/format.js";
import { may } from "../lib/session.js";
import { awardState } from "./calls.js";
import { cabinsByHand, handAwardForm } from "./hand-award.js";
import { offered } from "./offers.js";
import { pastReasons, reasons } from "./reasons.js";
import { cabinsOffered, requestForm } from "./request.js";

const LEFT = ["no_show", "offloaded", "cancelled"];

export class PassengerPanel {
  #desk;
  #id = null;
  #past = null;
  #editing = false;
  #head = h("div.panel-head");
  #outcome = h("div", { role: "status" });
  #body = h("div.panel-body");

  constructor(desk) {
    this.#desk = desk;
    const parts = [this.#head, this.#outcome, this.#body];
    this.dialog = h("dialog.panel", { "aria-labelledby": "passenger-name" }, parts);
  }

  async open(id) {
    [this.#id, this.#past, this.#editing, this.#desk.outcome] = [id, null, false, null];
    this.#body.replaceChildren();
    this.#show();
    this.dialog.showModal();
    this.#desk.draw();
    const past = await pastReasons(this.#desk, id);
    if (this.#id === id) this.#past = past;
    this.draw();
  }

  draw() {
    if (this.dialog.open) this.#show();
  }

  #show() {
    const [desk, passenger] = [this.#desk, this.#desk.passenger(this.#id)];
    const close = h("button", { type: "button", onclick: () => this.dialog.close() }, "Close");
    render(
      this.#head,
      h("div", {}, h("h2", { id: "passenger-name" }, nameOf(passenger)), facts(passenger)),
      close,
    );
    render(this.#outcome, desk.notice());
    if (this.#editing) return; // a live update must not touch what the agent is typing
    const now = desk.preview?.explanations.find((each) => each.passenger === passenger.id);
    const others = desk.partyOf(passenger).filter((member) => member !== passenger);
    render(
      this.#body,
      passenger.award && held(passenger.award),
      others.length > 0 && h("p", {}, `Travels with ${others.map(nameOf).join(", ")}.`),
      h("div.actions", {}, this.#actions(passenger, others)),
      this.#past?.(),
      now && !passenger.award && reasons("If you clear now", now, offered(desk, passenger)),
    );
  }

  #actions(passenger, others) {
    const desk = this.#desk;
    // These free or take a seat, so the agent goes back to the flight.
    const closing = (action) => async () => (await action()) && this.dialog.close();
    const decline = closing(() => desk.revoke(passenger.award, "declined"));
    const noShow = closing(() => desk.setStatus(passenger, "no_show", "marked as a no-show"));
    const checkIn = () => desk.setStatus(passenger, "checked_in", "checked in");
    const waits = !passenger.award && !LEFT.includes(passenger.status);
    const asks = passenger.choices.length ? "Change request" : "Take a request";
    const [request, byHand] = [() => this.#edit(requestForm), () => this.#edit(handAwardForm)];
    const actions = [
      ["edit", waits && cabinsOffered(desk, passenger).length, asks, request],
      ["edit", passenger.award, "Decline the upgrade", decline],
      ["edit", others.length, "Split the party", () => desk.splitParty(passenger)],
      ["edit", ["booked", "no_show"].includes(passenger.status), "Check in", checkIn],
      ["edit", !LEFT.includes(passenger.status), "Mark as no-show", noShow],
      ["clear", waits && cabinsByHand(desk, passenger).length, "Award by hand", byHand],
    ];
    return actions
      .filter(([right, applies]) => may(right) && applies)
      .map(([, , label, onPress]) => desk.button("button", label, onPress, { label }));
  }

  #edit(form) {
    const done = () => {
      this.#editing = false;
      this.#body.replaceChildren();
      this.draw();
      this.#head.querySelector("button").focus();
    };
    this.#editing = true;
    this.#body.replaceChildren(form(this.#desk, this.#desk.passenger(this.#id), done));
    this.#body.querySelector("select, button").focus();
  }
}

function facts({ id, cabin, tier, fare, status }) {
  const known = [id, cabin ?? "no booking", tier, fare && `fare ${fare}`, status && words(status)];
  return h("p.quiet", {}, known.filter(Boolean).join(" · "));
}

function held(award) {
  const how = award.clear ? `by ${award.channel}` : "by hand";
  return h(
    "p.notice.good",
    { key: "award" },
    h("strong", {}, `${capital(award.cabin)} ${how}, ${price(award)} `),
    awardState(award),
    award.note && h("small", {}, award.note),
  );
}

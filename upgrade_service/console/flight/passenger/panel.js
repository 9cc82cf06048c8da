// A passenger's panel: what to tell them, and what the agent can do for them.

import { flightPath, get } from "../../lib/api.js";
import { h, render } from "../../lib/dom.js";
import { capital, nameOf, words } from "../../lib/format.js";
import { may } from "../../lib/session.js";
import { reviewRestore, reviewRevocation } from "../dialogs/awards.js";
import { reviewCheckIn, reviewNoShow } from "../dialogs/status.js";
import { hasLeft, seatChange, seatForm } from "../seats.js";
import { statementSection } from "../statement.js";
import { handAwardForm } from "./hand-award.js";
import { loadReasons } from "./reasons.js";
import { requestList, reviewSplit } from "./request.js";
import { requestForm } from "./request-form.js";
import { Suggestion } from "./suggestion.js";

const NO_OPENINGS = { restore: [], by_hand: [] };

export class PassengerPanel {
  #desk;
  #refresh;
  #basis = null;
  #id = null;
  #quote = null;
  #reasons = null;
  #openings = NO_OPENINGS;
  #suggestion = null;
  /** The form that is open, if any. */
  #editing = null;
  #head = h("div.panel-head");
  #outcome = h("div.outcome", { role: "status" });
  #body = h("div.panel-body");

  /** Build the closed panel. `refresh` must run `load`, and then draw. */
  constructor(desk, refresh) {
    [this.#desk, this.#refresh] = [desk, refresh];
    const parts = [this.#head, this.#body, this.#outcome];
    this.dialog = h("dialog.panel", { "aria-labelledby": "passenger-name" }, parts);
  }

  open(id) {
    [this.#id, this.#quote, this.#reasons, this.#editing] = [id, null, null, null];
    this.#suggestion = new Suggestion(this.#desk);
    this.#openings = NO_OPENINGS;
    // Its undo would be about somebody else than the passenger on the screen.
    this.#desk.outcome = null;
    this.#body.replaceChildren();
    this.#show();
    if (!this.dialog.open) this.dialog.showModal();
    this.#focusName();
    this.#refresh();
  }

  /** Whether the flight has changed, since the last load, in a way that could alter the quote. */
  get isStale() {
    return this.dialog.open && this.#basis !== basisOfQuote(this.#desk, this.#id);
  }

  async load() {
    const id = this.#id;
    if (!this.dialog.open) return;
    this.#basis = basisOfQuote(this.#desk, id);
    const [quote, reasons, openings] = await Promise.all([
      get(flightPath(this.#desk.id, "passengers", id)),
      this.#body.querySelector("details[open]") && loadReasons(this.#desk, id),
      may("clear") ? get(flightPath(this.#desk.id, "passengers", id, "openings")) : NO_OPENINGS,
    ]);
    if (id !== this.#id) return;
    [this.#quote, this.#reasons, this.#openings] = [quote, reasons, openings];
    this.#suggestion.update(quote);
  }

  draw() {
    if (this.dialog.open) this.#show();
  }

  #show() {
    const [desk, passenger] = [this.#desk, this.#desk.passenger(this.#id)];
    const name = h("h2", { id: "passenger-name", tabindex: -1 }, nameOf(passenger));
    const close = h("button", { type: "button", onclick: () => this.dialog.close() }, "Close");
    render(this.#head, h("div", {}, name, facts(passenger)), close);
    render(this.#outcome, desk.notice());
    this.#editing?.onquote?.(this.#quote);
    if (this.#editing) return; // a live update must not touch what the agent is typing
    const party = desk.partyOf(passenger);
    const others = party.filter((member) => member !== passenger).map(nameOf);
    const restorable = this.#openings.restore.some((each) => !each.earlier && !each.refusal);
    const seatable = may("edit") && !hasLeft(passenger) && passenger.cabin;
    render(
      this.#body,
      h(
        "div.sentence",
        { key: "sentence" },
        h("p", { "aria-live": "polite" }, this.#quote?.message ?? "Loading…"),
        this.#suggestion.change(),
        h(
          "div.actions",
          {},
          this.#restores(false),
          this.#suggestion.button(restorable ? "button" : "button.primary", () =>
            this.#focusName(),
          ),
        ),
      ),
      desk
        .overrides(passenger.id)
        .map((each) => h("p.notice.warn", { key: "override" }, desk.wording(each))),
      h(
        "div.actions",
        { key: "actions" },
        this.#restores(true),
        this.#actions(passenger, party),
        this.#byHand(passenger),
      ),
      this.#quote?.statement.lines.length > 0 &&
        statementSection(this.#quote.statement, desk.flight.time_zone),
      passenger.award?.note && h("small", { key: "note" }, passenger.award.note),
      (passenger.seat || seatable) &&
        h(
          "section",
          { key: "seat" },
          h("h3", {}, "Seat"),
          h(
            "div.seating",
            {},
            seatChange(passenger),
            seatable && seatForm(desk, passenger, { keys: "S" }),
          ),
        ),
      others.length > 0 && h("p", { key: "party" }, `Travels with ${others.join(", ")}.`),
      passenger.choices.length > 0 && [
        requestList(desk, passenger, "Their request"),
        h(
          "details",
          { ontoggle: (event) => event.target.open && this.#refresh() },
          h("summary", {}, "Why, in detail"),
          this.#reasons?.() ?? h("p.quiet", {}, "Loading…"),
        ),
      ],
    );
  }

  #restores(earlier) {
    const button = ({ award, refusal }) =>
      this.#desk.buttonUnless(
        refusal,
        earlier ? "button" : "button.primary",
        earlier ? `Restore the earlier upgrade to ${capital(award.cabin)}` : "Restore the upgrade",
        () => reviewRestore(this.#desk, award),
      );
    return this.#openings.restore.filter((each) => each.earlier === earlier).map(button);
  }

  #byHand(passenger) {
    const above = this.#openings.by_hand;
    if (above.length === 0) return null;
    const cabins = above.filter((cabin) => !cabin.refusal);
    const refusal = cabins.length === 0 && above[0].refusal;
    return this.#desk.buttonUnless(refusal, "button", "Award by hand", () =>
      this.#edit(handAwardForm, { passenger, cabins }),
    );
  }

  #actions(passenger, party) {
    const [desk, quote] = [this.#desk, this.#quote];
    const { award, status, choices } = passenger;
    const present = !hasLeft(passenger);
    const waits = present && desk.flight.clearable;
    const asks = waits && quote && (choices.length || quote.offers.some((offer) => offer.eligible));
    const actions = [
      [
        "edit",
        ["booked", "no_show"].includes(status),
        "Check in",
        () => reviewCheckIn(desk, passenger),
        "C",
      ],
      [
        "edit",
        present,
        "No-show",
        () => reviewNoShow(desk, passenger, () => this.#id === passenger.id && this.dialog.close()),
        "N",
      ],
      ["edit", award, "Decline", () => reviewRevocation(desk, award, "declined"), "D"],
      [
        "edit",
        asks,
        choices.length ? "Change request" : "Take a request",
        () => this.#edit(requestForm, quote),
        "R",
      ],
      ["edit", waits && party.length, "Split the party", () => reviewSplit(desk, party)],
    ];
    return actions
      .filter(([right, applies]) => may(right) && applies)
      .map(([, , text, onPress, keys]) => desk.button("button", text, onPress, { keys }));
  }

  #edit(build, subject) {
    const done = () => {
      if (!form.isConnected) return; // a scan has opened somebody else meanwhile
      this.#editing = null;
      this.#body.replaceChildren();
      this.draw();
      this.#focusName();
    };
    const form = build(this.#desk, subject, done);
    this.#editing = form;
    this.#body.replaceChildren(form);
    form.querySelector("select, button:enabled").focus();
  }

  #focusName() {
    this.#head.querySelector("h2").focus();
  }
}

/**
 * Return a string that changes whenever this passenger's prices may have. Other passengers'
 * boardings, seats and ticks are left out.
 */
function basisOfQuote({ flight, preview }, id) {
  const { calls, warnings, warning_count, passengers, ...rest } = flight;
  const withoutSeating = ({ seat, old_seat, needs_seat, status, ...record }) => [
    record,
    status === "boarded" ? "checked_in" : status,
  ];
  const records = passengers.map((each) => (each.id === id ? each : withoutSeating(each)));
  return JSON.stringify([rest, records, preview?.digest, preview?.policy]);
}

function facts({ cabin, tier, status, locator }) {
  const known = [cabin ?? "no booking", tier, status && words(status)].filter(Boolean).map(capital);
  return h("p.quiet", {}, known.join(" · "), locator && ` · Booking ${locator}`);
}

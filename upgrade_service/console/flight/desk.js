// A flight's data, and what an agent can do to it.

import { flightPath, get, post, Refusal, Unreachable } from "../lib/api.js";
import { isConnected } from "../lib/connection.js";
import { h } from "../lib/dom.js";
import { capital, nameOf } from "../lib/format.js";
import { stamp, uniqueId } from "../lib/session.js";

const NO_ANSWER = "No answer came, so that may or may not be done. Look before you try again.";

export class Desk {
  flight = null;
  /** Null when the flight cannot be cleared, and then `obstacle` says why. */
  preview = null;
  obstacle = null;
  /** What became of the agent's last action. */
  outcome = null;
  busy = false;
  #passengers = new Map();

  constructor(id, { refresh, draw, open }) {
    Object.assign(this, { id, refresh, draw, open });
  }

  async load() {
    const unlessRefused = (error) => {
      if (error.status !== 409) throw error;
      this.obstacle = error.message;
      return null;
    };
    [this.flight, this.preview] = await Promise.all([
      get(flightPath(this.id)),
      get(flightPath(this.id, "preview")).catch(unlessRefused),
    ]);
    this.#passengers = new Map(this.flight.passengers.map((each) => [each.id, each]));
  }

  passenger(id) {
    return this.#passengers.get(id) ?? { id, choices: [] };
  }

  /** A passenger's name, which opens their panel. */
  link(id) {
    const onclick = () => this.open(id);
    return h("button.link", { type: "button", onclick }, nameOf(this.passenger(id)));
  }

  /** A button that changes something. It keeps the focus while it cannot be used. */
  button(selector, text, onPress, { label, ready = true } = {}) {
    const usable = ready && !this.busy && isConnected();
    // The second half of a double click would land on whatever has moved into this place.
    const onclick = (event) => usable && event.detail <= 1 && onPress();
    const state = { "aria-label": label, "aria-disabled": !usable && "true" };
    return h(selector, { type: "button", key: label, onclick, ...state }, text);
  }

  notice() {
    return (
      this.outcome && h(`p.notice.${this.outcome.done ? "good" : "bad"}`, {}, this.outcome.text)
    );
  }

  /** Run one action, whose result is a sentence for the agent. Says whether it was done. */
  async act(action) {
    if (this.busy) return false;
    this.busy = true;
    this.outcome = null;
    this.draw();
    let outcome;
    try {
      outcome = { done: true, text: await action() };
    } catch (error) {
      if (!(error instanceof Refusal || error instanceof Unreachable)) reportError(error);
      outcome = { text: error instanceof Refusal ? `Not done: ${error.message}.` : NO_ANSWER };
    }
    await this.refresh();
    this.busy = false;
    this.outcome = outcome;
    this.draw();
    return Boolean(outcome.done);
  }

  setStatus(passenger, status, meaning) {
    return this.act(async () => {
      await this.#send([{ type: "passenger.status", passenger: passenger.id, status }]);
      return `${nameOf(passenger)} is ${meaning}.`;
    });
  }

  saveRequest(passenger, request) {
    return this.act(async () => {
      await this.#send([{ type: "preferences.set", passenger: passenger.id, ...request }]);
      const fate = request.choices.length ? "saved" : "withdrawn";
      return `The request of ${nameOf(passenger)} is ${fate}.`;
    });
  }

  partyOf(passenger) {
    const name = ({ party, choices }) => choices.length > 0 && party?.trim().toLowerCase();
    const members = this.flight.passengers.filter((each) => name(each) === name(passenger));
    return name(passenger) && members.length > 1 ? members : [];
  }

  splitParty(passenger) {
    const requests = this.partyOf(passenger).map(({ id, choices, requested_at, currency }) => ({
      type: "preferences.set",
      passenger: id,
      ...{ choices, requested_at, currency },
    }));
    return this.act(async () => {
      await this.#send(requests);
      return "The party is split, and each keeps their place.";
    });
  }

  revoke(award, reason) {
    return this.act(async () => {
      await post(flightPath(this.id, "awards", award.id, "revoke"), { reason });
      const fate = reason === "declined" ? "declined" : "is downgraded from";
      return `${nameOf(this.passenger(award.passenger))} ${fate} ${award.cabin}.`;
    });
  }

  awardByHand(passenger, cabin, note) {
    return this.act(async () => {
      const body = { passenger: passenger.id, cabin, note };
      await post(flightPath(this.id, "awards"), body, { "Idempotency-Key": uniqueId() });
      return `${nameOf(passenger)} is upgraded to ${capital(cabin)} at no charge.`;
    });
  }

  async #send(events) {
    const envelope = () => ({ id: uniqueId(), flight: this.id, occurred_at: stamp() });
    const receipt = await post(
      "/v1/events",
      events.map((event) => ({ ...envelope(), ...event })),
    );
    if (receipt.stale) {
      throw new Refusal({ detail: "another system holds a record that is dated later" });
    }
  }
}

// The state that a flight's page shares: the flight's data, and helpers to show and change it.

import { flightPath, post, Refusal, Unreachable } from "../lib/api.js";
import { isConnected } from "../lib/connection.js";
import { h } from "../lib/dom.js";
import { fold, nameOf } from "../lib/format.js";
import { distinguishNamesakes } from "../lib/names.js";
import { Review } from "./dialogs/review.js";
import { notDone, Work } from "./work.js";

export class Desk {
  flight = null;
  /** What a clear would do now. Null if the flight cannot be cleared; `obstacle` then says why. */
  preview = null;
  obstacle = null;
  /** The result of the agent's last action: `text`, `tone`, any `undo`, and what it `awarded`. */
  outcome = null;
  review = new Review(this);
  work = new Work(this);
  #passengers = new Map();

  constructor(id, { refresh, draw, open }) {
    Object.assign(this, { id, refresh, draw, open });
  }

  get busy() {
    return this.work.jobs.length > 0;
  }

  /** Store the flight and its preview, as the live stream has just sent them. */
  update({ flight, preview, no_preview }) {
    this.flight = { ...flight, passengers: distinguishNamesakes(flight.passengers) };
    [this.preview, this.obstacle] = [preview, no_preview?.detail];
    this.#passengers = new Map(
      this.flight.passengers.map((passenger) => [passenger.id, passenger]),
    );
  }

  passenger(id) {
    return this.#passengers.get(id) ?? { id, choices: [] };
  }

  name(id) {
    return nameOf(this.passenger(id));
  }

  /** Return a warning's message, with the passenger's name in place of their id. */
  wording({ message, passenger }) {
    if (!passenger) return message;
    const word = message.startsWith("Passenger") ? "Passenger" : "passenger";
    return message.replace(`${word} ${passenger}`, () => this.name(passenger));
  }

  /** Return the warnings that another system disagrees with an agent about this passenger. */
  overrides(id) {
    return this.flight.warnings.filter(
      ({ code, passenger }) => code === "agent_overrides" && passenger === id,
    );
  }

  /** Return the passengers whose requests name this passenger's party, or none if alone. */
  partyOf(passenger) {
    const name = ({ party, choices }) => choices.length > 0 && fold(party ?? "");
    const members = this.flight.passengers.filter((other) => name(other) === name(passenger));
    return name(passenger) && members.length > 1 ? members : [];
  }

  /** Return a passenger's name as a button that opens their panel. */
  link(id) {
    return h("button.link", { type: "button", onclick: () => this.open(id) }, this.name(id));
  }

  /**
   * Return a button for an action, which does nothing while offline or not `ready`. It is never
   * really disabled, so it keeps the focus.
   */
  button(selector, text, onPress, { label, keys, ready = true, ...attributes } = {}) {
    const onclick = (event) => {
      // The second half of a double click would land on whatever has moved into this place.
      if (!ready || event.detail > 1) return;
      if (isConnected()) onPress();
      else this.#refuse(label ?? text, "there is no connection");
    };
    const state = {
      "aria-label": label,
      "aria-keyshortcuts": keys,
      "aria-disabled": !(ready && isConnected()) && "true",
    };
    return h(
      selector,
      { type: "button", key: label ?? text, onclick, ...state, ...attributes },
      text,
    );
  }

  /** Return an action's button, disabled and with the reason beside it if there is a `refusal`. */
  buttonUnless(refusal, selector, text, onPress) {
    if (!refusal) return this.button(selector, text, onPress);
    return [
      this.button("button", text, onPress, { ready: false, "aria-description": refusal.message }),
      h("small", { key: text }, `Not now: ${refusal.message}.`),
    ];
  }

  /** Return the notice of the actions under way, or of the last one's outcome with its Undo. */
  notice() {
    if (this.busy) return this.#progress();
    if (!this.outcome?.text) return null;
    const { tone, text, undo, awarded = [] } = this.outcome;
    // "13 upgrades awarded" must not stand beside the news that one of them is lost.
    const isLost = ({ passenger }) => this.passenger(passenger).lost_award;
    if (tone === "good" && awarded.some(isLost)) return null;
    const offered = undo && this.flight.clearable;
    return h(
      `p.notice.${tone}`,
      {},
      h("span", {}, text),
      offered && this.button("button", "Undo", undo, { keys: "U" }),
    );
  }

  #progress() {
    const [{ name }, ...waiting] = this.work.jobs;
    const { tone, text } = this.work.soFar;
    return h(
      `p.notice.working.${tone === "bad" ? tone : "info"}`,
      {},
      h(
        "span",
        {},
        text,
        ` Sending “${name}”…`,
        waiting.length > 0 && ` ${waiting.length} more to go.`,
      ),
    );
  }

  #refuse(name, why) {
    this.review.dialog.close();
    this.work.report(notDone(name, why));
    this.draw();
  }

  /** Open a waiting dialog, and pass the result of `fetching` to `ask`, or report its failure. */
  async prepare(name, fetching, ask) {
    const wanted = this.review.reserve();
    const [{ value, reason }] = await Promise.allSettled([fetching]);
    if (!wanted()) return;
    if (!reason) return ask(value);
    this.#refuse(name, reason instanceof Refusal ? reason.message : "no answer came");
    if (!(reason instanceof Refusal || reason instanceof Unreachable)) throw reason;
  }

  /**
   * Store an agent's events, which the service dates. It refuses them unless the `replaces` and
   * `statuses` in `seen` still hold.
   */
  send(events, seen) {
    return post(flightPath(this.id, "actions"), { events, ...seen });
  }
}

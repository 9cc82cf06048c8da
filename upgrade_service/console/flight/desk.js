// A flight's data, and the one way in which an agent's actions run.

import { flightPath, get, post, Refusal, Unreachable } from "../lib/api.js";
import { isConnected } from "../lib/connection.js";
import { h } from "../lib/dom.js";
import { nameOf } from "../lib/format.js";
import { Review } from "./dialogs/review.js";

const NO_ANSWER = "No answer came, so that may or may not be done. Look before you try again.";
const REFUSALS = {
  preview_outdated: "the flight changed meanwhile. Look again",
  request_changed: "somebody else has just changed this request. Look at it, and try again",
};

export class Desk {
  flight = null;
  /** Null when the flight cannot be cleared, and then `obstacle` says why. */
  preview = null;
  obstacle = null;
  /** What became of the agent's last action: its `text` and `tone`, an `undo`, what it `awarded`. */
  outcome = null;
  busy = false;
  review = new Review(this);
  #passengers = new Map();
  #replaced = new Map();

  constructor(id, { refresh, draw, open }) {
    Object.assign(this, { id, refresh, draw, open });
  }

  /** Take a new state of the flight's live document. */
  async update({ flight, preview, no_preview }) {
    await Promise.all(flight.calls.map(({ award }) => this.#loadReplaced(award)));
    [this.flight, this.preview, this.obstacle] = [flight, preview, no_preview?.detail];
    this.#passengers = new Map(flight.passengers.map((each) => [each.id, each]));
  }

  /** The view has only each passenger's latest award. A replaced one is final, so is read once. */
  async #loadReplaced({ id, clear, replaces }) {
    if (!clear || !replaces || this.#replaced.has(id)) return;
    this.#replaced.set(id, await get(flightPath(this.id, "awards", replaces)));
  }

  /** The award whose place this one took in a clear, or in a preview would take. */
  replacedBy(award) {
    const held = this.passenger(award.passenger).award;
    return held?.id === award.replaces ? held : this.#replaced.get(award.id);
  }

  getPreview(query) {
    return get(flightPath(this.id, "preview"), { explanations: "false", ...query });
  }

  passenger(id) {
    return this.#passengers.get(id) ?? { id, choices: [] };
  }

  name(id) {
    return nameOf(this.passenger(id));
  }

  partyOf(passenger) {
    const name = ({ party, choices }) => choices.length > 0 && party?.trim().toLowerCase();
    const members = this.flight.passengers.filter((each) => name(each) === name(passenger));
    return name(passenger) && members.length > 1 ? members : [];
  }

  /** A passenger's name, which opens their panel. */
  link(id) {
    return h("button.link", { type: "button", onclick: () => this.open(id) }, this.name(id));
  }

  /** A button that changes something. It keeps the focus while it cannot be used. */
  button(selector, text, onPress, { label, keys, ready = true, ...attributes } = {}) {
    const usable = () => ready && !this.busy && isConnected();
    // The second half of a double click would land on whatever has moved into this place.
    const onclick = (event) => usable() && event.detail <= 1 && onPress();
    const state = {
      "aria-label": label,
      "aria-keyshortcuts": keys,
      "aria-disabled": !usable() && "true",
    };
    return h(
      selector,
      { type: "button", key: label ?? text, onclick, ...state, ...attributes },
      text,
    );
  }

  notice() {
    if (!this.outcome?.text) return null;
    const { tone, text, undo, awarded = [] } = this.outcome;
    // "13 upgrades awarded" must not stand beside the news that one of them is lost.
    if (awarded.some(({ id, passenger }) => this.passenger(passenger).lost_award?.id === id))
      return null;
    const offered = undo && this.flight.clearable;
    return h(
      `p.notice.${tone}`,
      {},
      h("span", {}, text),
      offered && this.button("button", "Undo", undo, { keys: "U" }),
    );
  }

  /** Run one action, whose result is its outcome. Says whether it was done. */
  async act(action) {
    if (this.busy) return false;
    this.busy = true;
    this.draw();
    const outcome = await action().then((done) => ({ tone: "good", ...done }), failure);
    await this.refresh();
    this.busy = false;
    this.outcome = outcome;
    this.draw();
    return outcome.tone !== "bad";
  }

  /** Fetch what a review will show, and hand it to `ask`. A failure becomes the outcome. */
  async prepare(fetching, ask) {
    this.busy = true;
    this.draw();
    const wanted = this.review.reserve();
    const [{ value, reason }] = await Promise.allSettled([fetching]);
    this.busy = false;
    if (reason) this.outcome = failure(reason);
    this.draw();
    if (reason) this.review.dialog.close();
    else if (wanted()) ask(value);
  }

  /** The service dates the events. It refuses them if the request of any of `seen` has changed. */
  send(events, seen = []) {
    const replaces = Object.fromEntries(seen.map((each) => [each.id, each.request_id]));
    return post(flightPath(this.id, "actions"), { events, replaces });
  }
}

function failure(error) {
  if (error instanceof Refusal) {
    const { code, message } = error;
    return { tone: "bad", code, text: `Not done: ${REFUSALS[code] ?? message}.` };
  }
  if (!(error instanceof Unreachable)) reportError(error);
  return { tone: "bad", text: NO_ANSWER };
}

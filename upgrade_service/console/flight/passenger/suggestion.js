// The upgrade that the service suggests to a passenger: its button, its confirmation, and a warning
// if its price changes.

import { h, render } from "../../lib/dom.js";
import { capital } from "../../lib/format.js";
import { may } from "../../lib/session.js";
import { ask, dryRun } from "../dialogs/question.js";
import { priceToWin } from "./offers.js";
import { outcomeOfSaving, requestList } from "./request.js";

const termsOf = ({ suggestion, people }) =>
  suggestion && `${capital(suggestion.cabin)} for ${priceToWin(suggestion, people)}`;

export class Suggestion {
  #desk;
  #quote = null;
  /** The cabin and price that were on the screen before the present ones. */
  #former = null;
  /** The `terms` in the latest confirmation, and its element for a `warning` of a change. */
  #asked = null;

  constructor(desk) {
    this.#desk = desk;
  }

  update(quote) {
    const [shown, terms] = [this.#quote && termsOf(this.#quote), termsOf(quote)];
    // A new request or award ends the old offer, as the agent expects.
    const basis = (each) => `${each?.passenger.request_id} ${each?.award?.id}`;
    if (basis(quote) !== basis(this.#quote)) this.#former = null;
    else if (shown && shown !== terms) this.#former = shown;
    this.#quote = quote;
    if (this.#asked) render(this.#asked.warning, this.#changeSince(this.#asked.terms));
  }

  /** Return a warning if the suggested price has changed while on the screen. */
  change() {
    return this.#former && this.#changeSince(this.#former);
  }

  button(selector, onPress) {
    const quote = this.#quote;
    if (!quote?.suggestion || !may("edit")) return null;
    return this.#desk.button(selector, `Request ${termsOf(quote)}`, () => {
      onPress();
      this.#ask(quote);
    });
  }

  #changeSince(former) {
    const terms = termsOf(this.#quote);
    if (terms === former) return null;
    const isKnown = this.#quote.offers.every((offer) => offer.price_known);
    const now = terms ?? (isKnown ? "no longer on offer" : "not known");
    const text = `The price has changed. It was ${former}, and is now ${now}.`;
    return h("div.notice.warn", { key: "change", role: "alert" }, text);
  }

  #ask(quote) {
    const [desk, terms, { accept }] = [this.#desk, termsOf(quote), quote.suggestion];
    const warning = h("div");
    this.#asked = { terms, warning };
    const [name, outcome] = [desk.name(quote.passenger.id), outcomeOfSaving(desk, accept)];
    ask(desk, `Save request: ${name}`, dryRun(desk, { type: "actions", ...accept }), () => ({
      title: `Request ${terms}?`,
      about: name,
      lead: warning,
      body: [
        h("p", {}, "This saves the request below. Nothing is charged until it is awarded."),
        accept.events.map((each) => requestList(desk, each, desk.name(each.passenger))),
      ],
      label: "Save request",
      done: () => outcome,
    }));
  }
}

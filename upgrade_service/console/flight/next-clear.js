// The preview, and the one button that commits exactly it.

import { flightPath, post, Refusal } from "../lib/api.js";
import { h, table } from "../lib/dom.js";
import { capital, count, nameOf, price } from "../lib/format.js";
import { may, uniqueId } from "../lib/session.js";

// After a change that the agent did not make, a click already on its way must not commit it.
const PAUSE_MS = 1000;

export class NextClear {
  #desk;
  #shown = null;
  #changes = [];
  #key = uniqueId();
  #racing = false;
  #pause = null;

  constructor(desk) {
    this.#desk = desk;
  }

  /** Note how the preview just loaded differs from the one on the screen. */
  compare() {
    const [desk, before] = [this.#desk, this.#shown];
    this.#shown = desk.preview;
    if (before?.digest === desk.preview?.digest) return;
    this.#key = uniqueId();
    const byOthers = before && desk.preview && (!desk.busy || this.#racing);
    this.#changes = byOthers ? differences(desk, before.awards, desk.preview.awards) : [];
    if (!byOthers) return;
    clearTimeout(this.#pause);
    this.#pause = setTimeout(() => {
      this.#pause = null;
      desk.draw();
    }, PAUSE_MS);
  }

  draw() {
    const [desk, preview] = [this.#desk, this.#shown];
    const awards = preview?.awards ?? [];
    const button = desk.button(
      "button.primary.commit",
      awards.length ? `Award ${count(awards.length, "upgrade")}` : "Nothing to award",
      () => this.#commit(preview),
      { ready: awards.length > 0 && this.#pause === null },
    );
    return h(
      "section.card.next",
      { key: "next", "aria-label": "Next clear" },
      h("div.card-head", {}, h("h2", {}, "Next clear"), preview && may("clear") && button),
      h(
        "div.scroll",
        { tabindex: 0, role: "group", "aria-label": "Preview" },
        h("div", { role: "status" }, this.#changes.length > 0 && this.#changed()),
        preview ? this.#awards(preview) : h("p.empty", {}, `${capital(desk.obstacle)}.`),
      ),
    );
  }

  #changed() {
    const items = this.#changes.map((change) => h("li", {}, change));
    return h("div.notice.warn", {}, h("strong", {}, "The preview changed"), h("ul", {}, items));
  }

  #awards(preview) {
    const row = (award) =>
      h(
        "tr",
        { key: award.passenger },
        h("td", {}, this.#desk.link(award.passenger)),
        h("td", {}, capital(award.cabin), h("span.quiet", {}, ` ${award.channel}`)),
        h("td.number", {}, price(award)),
      );
    const adjusted = preview.guarantee === "party_adjusted";
    if (preview.awards.length === 0) return h("p.empty", {}, "A clear now would upgrade nobody.");
    return [
      table("Would be upgraded", ["Passenger", "To", ">Price"], preview.awards.map(row)),
      adjusted && h("p.foot", {}, "Adjusted to keep parties together."),
    ];
  }

  async #commit(preview) {
    const path = flightPath(this.#desk.id, "clears");
    await this.#desk.act(async () => {
      // The key lasts as long as the preview, so pressing again after a lost reply is a repeat.
      const headers = { "Idempotency-Key": this.#key };
      try {
        const clear = await post(path, { phase: "gate", expect: preview.digest }, headers);
        this.#key = uniqueId();
        this.#changes = [];
        return `${count(clear.awards.length, "upgrade")} awarded. Call the passengers.`;
      } catch (error) {
        if (error.code !== "preview_outdated") throw error;
        this.#racing = true;
        this.#changes = differences(this.#desk, preview.awards, this.#shown?.awards ?? []);
        throw new Refusal({ detail: "the flight changed meanwhile. Check the new preview" });
      }
    });
    this.#racing = false;
  }
}

function differences(desk, before, after) {
  const terms = (awards) =>
    new Map(awards.map((a) => [a.passenger, `${a.cabin} by ${a.channel}, ${price(a)}`]));
  const [old, current] = [terms(before), terms(after)];
  return [...new Set([...current.keys(), ...old.keys()])]
    .filter((id) => old.get(id) !== current.get(id))
    .map((id) => {
      const passenger = desk.passenger(id);
      const name = nameOf(passenger);
      if (!old.has(id)) return `${name} now gets ${current.get(id)}.`;
      if (current.has(id)) return `${name} now gets ${current.get(id)}, not ${old.get(id)}.`;
      if (passenger.award) return `${name} has already been upgraded.`;
      return `${name} no longer gets ${old.get(id)}.`;
    });
}

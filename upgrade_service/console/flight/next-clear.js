// The card that shows whom a clear would upgrade now, and how others have just changed that.

import { h, table } from "../lib/dom.js";
import { capital, price } from "../lib/format.js";
import { may } from "../lib/session.js";
import { awarding, moveOf, reviewClear, terms } from "./dialogs/awards.js";

const CHANGES_SHOWN = 4;

export class NextClear {
  #desk;
  #shown = null;
  #changes = [];

  constructor(desk) {
    this.#desk = desk;
  }

  /** Note how the preview that just came differs from the one on the screen. */
  compare() {
    const [desk, before] = [this.#desk, this.#shown];
    this.#shown = desk.preview;
    if (before?.digest === desk.preview?.digest) return;
    const byOthers = before && desk.preview && !desk.busy;
    this.#changes = byOthers ? differences(desk, before.awards, desk.preview.awards) : [];
  }

  draw() {
    const [desk, preview] = [this.#desk, this.#shown];
    const { order } = awarding((preview?.awards ?? []).map((award) => moveOf(desk, award)));
    return h(
      "section.card.next",
      { key: "next", "aria-label": "Next upgrades" },
      h(
        "div.card-head",
        {},
        h("h2", {}, "Next upgrades"),
        preview?.awards.length > 0 &&
          may("clear") &&
          desk.button("button.primary.commit", capital(order), () => reviewClear(desk), {
            keys: "A",
            key: "award",
          }),
      ),
      h(
        "div.scroll",
        { tabindex: 0, role: "group", "aria-label": "Preview" },
        h("div", { role: "status" }, this.#changes.length > 0 && this.#changed()),
        preview ? this.#awards(preview) : h("p.empty", {}, this.#obstacle()),
      ),
    );
  }

  #obstacle() {
    const { flight, obstacle } = this.#desk;
    if (flight.status !== "open")
      return `The flight is ${flight.status}. No more upgrades are awarded.`;
    return `${capital(obstacle.replace(flight.id, flight.number))}.`;
  }

  #changed() {
    const more = this.#changes.length - CHANGES_SHOWN;
    const lines = [
      ...this.#changes.slice(0, CHANGES_SHOWN),
      ...(more > 0 ? [`And ${more} more.`] : []),
    ];
    const items = lines.map((change) => h("li", {}, change));
    return h("div.notice.info", {}, h("strong", {}, "Just changed"), h("ul", {}, items));
  }

  #awards({ awards, guarantee }) {
    const desk = this.#desk;
    if (awards.length === 0) return h("p.empty", {}, "Nobody can be upgraded right now.");
    const row = (award) => {
      const now = award.certificate ? "by certificate" : "free";
      const stays = moveOf(desk, award).loses === award.cabin && `Same cabin, now ${now}`;
      return h(
        "tr",
        { key: award.passenger },
        h("td", {}, desk.link(award.passenger), stays && h("small.strong", {}, stays)),
        h("td", {}, capital(award.cabin)),
        h("td.number", {}, price(award)),
      );
    };
    return [
      table("Would be upgraded", ["Passenger", "Cabin", ">Price"], awards.map(row)),
      guarantee === "party_adjusted" && h("p.foot", {}, "Adjusted to keep parties together."),
    ];
  }
}

/** Return a sentence for each passenger whose award differs between two previews. */
function differences(desk, before, after) {
  const byPassenger = (awards) => new Map(awards.map((award) => [award.passenger, terms(award)]));
  const [old, current] = [byPassenger(before), byPassenger(after)];
  return [...new Set([...current.keys(), ...old.keys()])]
    .filter((id) => old.get(id) !== current.get(id))
    .map((id) => {
      const name = desk.name(id);
      if (!old.has(id)) return `${name} now gets ${current.get(id)}.`;
      if (current.has(id)) return `${name} now gets ${current.get(id)}, not ${old.get(id)}.`;
      const { award } = desk.passenger(id);
      const isNew = award && !before.some(({ replaces }) => replaces === award.id);
      if (isNew) return `${name} has already been upgraded.`;
      return `${name} no longer gets ${old.get(id)}.`;
    });
}

// Each cabin's waiting list, in the order in which freed seats would go.

import { h, tag } from "../lib/dom.js";
import { capital, count, grouped, words } from "../lib/format.js";
import { overridden } from "./calls.js";

const FIRST_FEW = 5;

export class WaitingLists {
  #desk;
  #unfolded = new Set();

  constructor(desk) {
    this.#desk = desk;
  }

  draw() {
    const { flight, preview } = this.#desk;
    const next = new Map(preview?.awards.map((award) => [award.passenger, award]));
    const offered = flight.cabins.filter((cabin) => cabin.slots.length);
    return h(
      "section.card.waiting",
      { key: "waiting", "aria-label": "Waiting" },
      h("div.card-head", {}, h("h2", {}, "Waiting")),
      h(
        "div.scroll",
        {},
        offered.map((cabin) => this.#list(cabin, next)),
        offered.length > 0 &&
          h(
            "details.foot",
            {},
            h("summary", {}, "How seats are given"),
            offered.map((cabin) => [blocks(cabin), worths(cabin, flight.currency)]),
          ),
      ),
    );
  }

  #list({ name, waiting }, next) {
    const desk = this.#desk;
    const unfolded = this.#unfolded.has(name);
    const onclick = () => {
      if (!this.#unfolded.delete(name)) this.#unfolded.add(name);
      desk.draw();
    };
    const row = (id, n) => {
      const { tier, party, exclusion } = desk.passenger(id);
      const gets = next.get(id)?.cabin;
      return h(
        "li",
        // Folded rows are still there, to be printed.
        { key: id, class: !unfolded && n >= FIRST_FEW && "folded" },
        h("span.place", {}, n + 1),
        h(
          "div",
          {},
          desk.link(id),
          " ",
          h("small", {}, [tier && capital(tier), party && "party"].filter(Boolean).join(", ")),
        ),
        overridden(desk, id),
        gets && (gets === name ? tag("good", "Next") : tag("plain", `Gets ${gets}`)),
        exclusion === "not_checked_in" && tag("warn", "Not checked in"),
      );
    };
    return h(
      "section",
      { key: name, "aria-label": `Waiting for ${name}` },
      h(
        "header",
        {},
        h(
          "h3",
          {},
          `${capital(name)} · ${waiting.length ? count(waiting.length, "person", "people") : "nobody"}`,
        ),
        waiting.length > FIRST_FEW &&
          h(
            "button.link.unfold",
            { type: "button", onclick },
            unfolded ? "Show fewer" : "Show all",
          ),
      ),
      h("ol.rows", {}, waiting.map(row)),
    );
  }
}

/** Return a paragraph for each channel that values a tier's free request as a cash offer. */
function worths(cabin, currency) {
  return cabin.channels.map(({ name, worth }) => {
    const tiers = Object.entries(worth).map(
      ([tier, amount]) => `${grouped(amount)} ${currency} for ${tier}`,
    );
    return (
      tiers.length > 0 &&
      h(
        "p",
        {},
        h("strong", {}, `${capital(cabin.name)} by ${words(name)}: `),
        `counts as an offer of ${tiers.join(", ")}. Nobody pays this. Do not quote it to passengers.`,
      )
    );
  });
}

/** Return a paragraph for each of a cabin's blocks: its seats, its channels and its order. */
function blocks(cabin) {
  return cabin.slots.map(({ name, seats, awarded, channels, min_tier, rank }) => {
    const criteria = rank.map((criterion) =>
      criterion === "requested_at" ? "time" : words(criterion),
    );
    return h(
      "p",
      {},
      h("strong", {}, `${capital(cabin.name)}, ${words(name)}: `),
      `${seats} open, ${awarded} given. For ${channels.join(", ")}`,
      min_tier && `; ${min_tier} and above`,
      `. By ${criteria.join(", then ") || "lottery"}.`,
    );
  });
}

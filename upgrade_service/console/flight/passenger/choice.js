// One row of the request form: a cabin and channel, and the amount offered.

import { field, h, options, render } from "../../lib/dom.js";
import { capital, grouped, price } from "../../lib/format.js";
import { plainAmount, priceToWin, wayName } from "./offers.js";

const KINDS = [
  ["up_to", "Up to"],
  ["bid", "Exactly"],
];

const isSameWay = (a, b) => a.cabin === b.cabin && a.channel === b.channel;

export class ChoiceRow {
  #ways;
  #way;
  #kind;
  #amount;
  #cost = h("small");

  /** Build a row that starts as `choice`, which includes its `unit` and `currency`. */
  constructor(offers, choice, buttons) {
    this.#ways = offers.some((offer) => isSameWay(offer, choice)) ? offers : [...offers, choice];
    const listed = this.#ways.map((way, n) => [n, wayName(way)]);
    const selected = this.#ways.findIndex((way) => isSameWay(way, choice));

    this.#way = h("select", {}, options(listed, selected));
    this.#kind = h("select", {}, options(KINDS, choice.bid == null ? "up_to" : "bid"));
    const value = choice.bid ?? choice.up_to;
    this.#amount = h("input", { inputmode: "decimal", autocomplete: "off", value });
    // 20,000 miles must not become 20,000 in cash.
    this.#way.oninput = () => {
      this.#amount.value = "";
      this.#showFields();
    };
    this.element = h(
      "li.choice",
      {},
      [field("Choice", this.#way), field("Offer", this.#kind), field("Amount", this.#amount)],
      h("div.moves", {}, buttons(this)),
      this.#cost,
    );
    this.#showFields();
  }

  #showFields() {
    for (const control of [this.#kind, this.#amount]) {
      control.parentElement.classList.toggle("unused", !this.#ways[this.#way.value].unit);
    }
  }

  /** Return the choice as typed. */
  read() {
    const way = this.#ways[this.#way.value];
    const amount = way.unit && plainAmount(this.#amount.value, way);
    return { cabin: way.cabin, channel: way.channel, [this.#kind.value]: amount };
  }

  /** Show the service's verdict on this row. A `quote` adds the price that would win. */
  show({ choice, unit, certificate, most, message, blocks }, currency, quote) {
    const offer = quote?.offers.find((candidate) => isSameWay(candidate, choice));
    const { min, max } = this.#ways[this.#way.value];
    const range = min && `${grouped(min)} to ${grouped(max)} ${unit === "cash" ? currency : unit}`;
    const lines = [
      most && `${capital(price({ ...most, currency, certificate }))}${unit ? " at most" : ""}.`,
      message,
      blocks && range && `Prices run from ${range}.`,
      offer?.eligible && !offer.declined && prospect(offer, quote.people),
    ];
    this.#amount.setAttribute("aria-invalid", blocks);
    this.#cost.className = blocks ? "fault" : "";
    render(this.#cost, lines.filter(Boolean).join(" "));
  }
}

/** Return a sentence that says what price would win an offer now. */
function prospect(offer, people) {
  if (!offer.price_known) return "The price to win is not known.";
  if (!offer.price_to_win) return "No price would win right now.";
  const whose = people.length > 1 ? "the whole party's" : "their";
  return `Price to win now, as ${whose} only choice: ${priceToWin(offer, people)}.`;
}

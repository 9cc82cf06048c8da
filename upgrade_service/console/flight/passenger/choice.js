// One line of the request form.

import { field, h, options, render } from "../../lib/dom.js";
import { capital, grouped, price } from "../../lib/format.js";
import { choiceOf, mostPaid, plainAmount, wayName } from "./offers.js";

const KINDS = [
  ["up_to", "Up to"],
  ["bid", "Exactly"],
];

export class ChoiceRow {
  #ways;
  #way;
  #kind;
  #amount;
  #cost = h("small");

  /** `choice` is what they had asked, if anything, and `asked` its offer among the open `ways`. */
  constructor(ways, asked, choice, buttons) {
    this.#ways = ways;
    const listed = ways.map((way, n) => [n, wayName(way)]);
    if (choice && !asked) listed.unshift([-1, wayName(choice)]);

    this.#way = h("select", {}, options(listed, choice ? ways.indexOf(asked) : 0));
    this.#kind = h("select", {}, options(KINDS, choice?.bid == null ? "up_to" : "bid"));
    const value = choice?.bid ?? choice?.up_to;
    this.#amount = h("input", { inputmode: "decimal", autocomplete: "off", value });
    // 20,000 miles must not become 20,000 in cash.
    this.#way.oninput = () => {
      this.#amount.value = "";
    };
    this.element = h(
      "li.choice",
      {},
      [field("Choice", this.#way), field("Offer", this.#kind), field("Amount", this.#amount)],
      h("div.moves", {}, buttons(this)),
      this.#cost,
    );
  }

  /** Show what this choice can cost, and give `{ choice, most }`, or `{ fault }`. */
  read() {
    const way = this.#ways[this.#way.value];
    for (const control of [this.#kind, this.#amount]) {
      control.parentElement.classList.toggle("unused", !way?.unit);
    }
    const found = way
      ? this.#priced(way)
      : { fault: "This is not open to this passenger. Change or remove it." };
    this.#amount.setAttribute("aria-invalid", Boolean(found.fault));
    this.#cost.className = found.fault ? "fault" : "";
    render(
      this.#cost,
      found.fault ?? `${capital(price(found.most))}${way.unit ? " at most" : ""}.`,
      way?.unit &&
        way.price_to_win &&
        ` ${price({ ...way, ...way.price_to_win })} would be enough right now.`,
    );
    return found;
  }

  #priced(way) {
    const amount = plainAmount(this.#amount.value, way);
    const most = (amount || !way.unit) && mostPaid(way, amount);
    if (most) return { choice: choiceOf(way, amount, this.#kind.value), most };
    const unit = way.unit === "cash" ? way.currency : "miles";
    const range = `${grouped(way.min)} to ${grouped(way.max)} ${unit}`;
    return { fault: `Enter an amount. Prices run from ${range}.` };
  }
}

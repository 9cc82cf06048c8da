// One line of the request form.

import { field, h, options, render } from "../lib/dom.js";
import { capital, grouped, price } from "../lib/format.js";
import { mostPaid, named, plainAmount } from "./offers.js";

const KINDS = [
  ["up_to", "Up to"],
  ["bid", "Exactly"],
];

export class ChoiceRow {
  #ways;
  #currency;
  #way;
  #kind;
  #amount;
  #cost = h("small");

  /** `cabins` are those open to the passenger, and `choice` is what they had asked, if anything. */
  constructor(cabins, currency, choice, buttons) {
    this.#currency = currency;
    this.#ways = cabins.flatMap((cabin) => cabin.channels.map((channel) => ({ cabin, channel })));
    const cabin = choice && named(cabins, choice.cabin);
    const channel = cabin && named(cabin.channels, choice.channel);
    const ways = this.#ways.map((way, n) => [
      n,
      `${capital(way.cabin.name)} by ${way.channel.name}`,
    ]);
    if (choice && !channel) ways.unshift([-1, `${choice.cabin} by ${choice.channel}`]);
    const chosen = choice ? this.#ways.findIndex((way) => way.channel === channel) : 0;

    this.#way = h("select", {}, options(ways, chosen));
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
      control.parentElement.classList.toggle("unused", !way?.channel.unit);
    }
    const found = way ? this.#priced(way) : { fault: "This is not offered to this passenger." };
    this.#amount.setAttribute("aria-invalid", Boolean(found.fault));
    this.#cost.className = found.fault ? "fault" : "";
    render(
      this.#cost,
      found.fault ?? `${capital(price(found.most))}${way.channel.unit ? " at most" : ""}`,
    );
    return found;
  }

  #priced({ cabin, channel }) {
    const choice = { cabin: cabin.name, channel: channel.name };
    const unit = channel.unit === "cash" ? this.#currency : "miles";
    const amount = plainAmount(this.#amount.value);
    const most = (amount || !channel.unit) && mostPaid(channel, amount);
    if (!most) {
      const range = `${grouped(channel.min)} to ${grouped(channel.max)} ${unit}`;
      return { fault: `Enter an amount. Prices run from ${range}.` };
    }
    if (channel.unit) choice[this.#kind.value] = amount;
    if (Number(channel.copay) > 0) choice.copay = channel.copay;
    return { choice, most: { ...most, currency: this.#currency } };
  }
}
